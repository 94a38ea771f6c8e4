"""The rules in a sentence each, under their numbers in docs/rules.md."""

RULES = {
    "1": "A read becomes therms: a Dth is 10, a ccf is its Btu factor, and an Mcf is 10 ccf.",
    "2": "A read of several days is spread over them, so that the days add up to the read.",
    "3": "Intervals that cover a whole gas day stand in where it has no read.",
    "4": "A group's usage on a day is that of the meters enrolled in it that day.",
    "5": "The nomination that stands for a day and point is that of the latest cycle.",
    "8": "A meter whose supplier defaults goes to last resort supply, if its rate has one, for "
    "the rest of that bill period. A meter with no other supply is on company supply.",
    "9": "The utility retains a share of each day's delivery. What is left, less usage, is the "
    "day's usage imbalance: negative is short and positive is long.",
    "10": "Each day's difference between delivered and nominated is charged beyond the tolerance. "
    "Days do not offset each other.",
    "11": "An order is enforceable once it has started and its notice period has run. A flow "
    "order is effective on a gas day if its notice had run by that day's last nomination "
    "deadline, and it had started by then or by the start of the day.",
    "12": "On an OFO day, the imbalance that the order forbids is charged beyond its tolerance. "
    "Of several orders, only the one that gives the largest amount is charged.",
    "13": "A month's net is the carry, plus the days' usage imbalances, plus bought, less sold.",
    "14": "A day with no published price takes the nearest within the tariff's limit. An average "
    "is over every day of the month, or only the published ones, and keeps 4 decimals.",
    "15": "An imbalance is cut into tiers, and each is carried or cashed out at its own share of "
    "a price. A premium stays a premium when the price is below zero.",
    "16": "In a month with a flow order, the OFO tiers apply if an order forbade the net's "
    "direction, and the ordinary tiers if none did.",
    "17": "A bill holds the reads that end in its month. A long period scales the customer charge "
    "and the block sizes; a short one does not.",
    "18": "Usage is charged at the rate's prices, and gas supply for the days on that supply. "
    "A change in the source of gas can have a fee.",
    "19": "Usage is charged block by block. A move straight from one supplier to another has a "
    "fee, beyond the free moves of the year, unless the supplier defaulted.",
    "20": "In season, usage above the base load is adjusted to normal weather, by no more than "
    "that usage itself.",
    "21": "Measured gas over a curtailment's limit is charged once, under the tightest limit. "
    "Staying under it at one time does not offset another.",
    "22": "A one-off charge goes on the bill whose period holds its date, or else on the next. "
    "After the meter's service has ended, it gets a bill of its own.",
    "23": "When a rate changes within a period, each version is weighted by its share of the days.",
    "24": "Measured demand is the month's highest run of intervals, in therms an hour.",
    "25": "Billing demand is the greater of measured demand and a share of earlier months' "
    "highest. A minimum charge tops the bill up.",
    "26": "For a fluctuating load, demand is the average of the highest intervals in that run.",
    "27": "A tax or percentage rider is charged on other lines. An exempt meter pays no such tax.",
    "28": "A fixed bill is the term's cost at weather-normalized usage, with its fee and "
    "variances, in equal instalments.",
    "29": "Leaving a fixed bill early costs its fees, and the months served at metered usage less "
    "what was billed, up to a cap.",
    "30": "An issued document never changes. Its month is worked out again, and the difference "
    "in each charge is issued as an adjustment.",
    "31": "What an issued month carried out stays. A change in it is settled at the month's "
    "price, with no premium.",
    "32": "A change of customer or rate splits a period into bills. Each has its own days' usage, "
    "and fixed charges and block sizes in proportion to its days.",
    "34": "A quantity is measured, given as a contract term, or made of others. A contract term of "
    "its name takes its place.",
    "35": "Where its conditions hold, a quantity is cut into bands, and each is charged at its own "
    "rate, day by day or for the whole period.",
    "36": "Each day, the month's running imbalance beyond its limit is cashed out. A bank is the "
    "imbalance that is carried.",
    "37": "A cost of the utility's goes to the group that it names, or is shared among the "
    "tariff's groups by their part in causing it.",
}
