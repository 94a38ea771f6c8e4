"""Each customer's share of what its defaulted supplier left unpaid (rule 22)."""

from datetime import date

import polars as pl

from balancing import units
from balancing.errors import NotFound, Refused
from balancing.facts import Facts
from balancing.gasday import Month, day_count
from balancing.rules.core import spans
from balancing.rules.core.lines import therms, words
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

DEBT = ["group", "first_month", "last_month"]
# A charge is known by its description alone, since that is all that release 0.1.0 wrote.
_OF_GROUP = r" group (?P<group>.+?) for (?P<first_month>\d{4}-\d\d) to (?P<last_month>\d{4}-\d\d)"
SHARE = r"Share of \$[\d,.]+ left unpaid by" + _OF_GROUP
SUPPLY_PRICE = "Gas used beyond the deliveries of" + _OF_GROUP


def of_debts(charges: pl.DataFrame, wording: str = SHARE) -> pl.DataFrame:
    """The charges or lines that are so described, with the columns of DEBT."""
    debt = pl.col("description").cast(pl.String).str.extract_groups(wording).struct.unnest()
    return charges.with_columns(debt).drop_nulls("first_month")


def debt_shares(
    facts: Facts, book: TariffBook, group: str, first_month: Month, last_month: Month, debt: int
) -> pl.DataFrame:
    """meter, therms, amount: by its part of the group's usage, adding up to the debt to the cent.

    A meter has a row for each of its customers. `customer_to` is that one's last day, and
    `until` the eve of the next. Cents left over by rounding down go to the largest remainders.
    """
    if group not in facts.groups["group"]:
        raise NotFound(f"There is no group {group!r}.")
    usage = Usage.of(facts, book)
    enrollments = group_status(facts, book, last_month.last_day).enrollments.filter(group=group)
    enrolled = spans.clipped(enrollments, first_month.first_day, last_month.last_day)
    index = usage.meter_index
    stays = index.history.group_by("m", "customer_from", "customer_to").agg(
        since=pl.min("first_day"), until=pl.max("last_day")
    )
    enrolled = index.numbered(enrolled).join(stays, on="m", how="left")
    used = index.attach(
        usage.between(spans.clipped(enrolled, pl.col("since"), pl.col("until"))), "meter"
    )
    lacking = used.filter((pl.col("known_days") < day_count()) | pl.col("therms").is_null())
    if not lacking.is_empty():
        meter = lacking["meter"][0]
        raise Refused(
            "usage_missing", f"Meter {meter} lacks usage for some of its days in {group}."
        )
    if not used["therms"].sum():
        raise Refused("no_usage", f"Group {group} used no gas from {first_month} to {last_month}.")
    used = used.group_by("meter", "until", "customer_to").agg(pl.sum("therms"))
    shares = units.apportion(used, debt, "therms", "meter", "until")
    return shares.rename({"part": "amount"}).sort("meter", "until")


def _date(dated: date) -> pl.Expr:
    """A customer who has been followed by another is charged on its own last day."""
    return pl.when(pl.col("until") < dated).then("customer_to").otherwise(dated).alias("date")


def debt_charges(
    facts: Facts, book: TariffBook, group: str, first: Month, last: Month, debt: int, dated: date
) -> pl.DataFrame:
    """The shares as rows of charges.csv, each telling how it was reached."""
    shares = debt_shares(facts, book, group, first, last, debt)
    return _described(shares, group, first, last).select(
        "meter", _date(dated), "description", "amount"
    )


def undelivered_charges(
    shares: pl.DataFrame, group: str, month: Month, gas: int, dated: date
) -> pl.DataFrame:
    """Rows of charges.csv that bill `gas` at supply rates, to each meter by its part of the usage.

    `shares` are those of the cash-out that the supplier was charged for the same gas, with each
    meter's `rate`. That much of the price only moves. The rest is new, in a row of its own.
    """
    part = units.share(pl.col("therms"), gas, pl.sum("therms"))
    quantity = pl.col("gas") * units.QUANTITY_PER_GAS
    priced = shares.with_columns(gas=part).with_columns(
        price=units.amount(quantity, pl.col("rate"))
    )
    priced = priced.with_columns(amount=pl.min_horizontal("amount", "price"))
    at_rate = (therms("gas"), " at $", units.as_text(pl.col("rate"), units.RATE))
    moved = _described(priced, group, month, month).with_columns(
        description=words(pl.col("description"), ", toward ", *at_rate, " not delivered")
    )
    rest = priced.filter(pl.col("price") > pl.col("amount")).with_columns(
        description=words(
            f"Gas used beyond the deliveries of group {group} for {month} to {month}: ",
            *(*at_rate, ", less the share of its debt"),
        ),
        amount=pl.col("price") - pl.col("amount"),
    )
    both = pl.concat([moved, rest]).sort("meter", maintain_order=True)
    return both.select("meter", _date(dated), "description", "amount")


def _described(shares: pl.DataFrame, group: str, first: Month, last: Month) -> pl.DataFrame:
    debt = units.dollars(int(shares["amount"].sum()))
    return shares.with_columns(
        description=words(
            f"Share of {debt} left unpaid by group {group} for {first} to {last}: ",
            *(therms("therms"), " of ", therms(pl.sum("therms"))),
        )
    )
