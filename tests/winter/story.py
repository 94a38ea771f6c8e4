"""The winter, day by day. The seed decides all that people do, whatever befalls the system."""

import random
from collections import defaultdict
from datetime import date

from balancing.gasday import DAY, Month, days
from tests.winter.notice_periods import NoticePeriods
from tests.winter.people import GROUPS, METERS, SUPPLIERS, TARIFFS, USUAL_DTH, central

LAST_DAY = date(2026, 2, 28)
_ISSUE_DAY, _CORRECTION_DAY = 25, 27  # of the month after
_MOST_DAYS_LATE = 3
_DEFAULTER = "W3"


class Story:
    def __init__(self, people, mishaps, seed, length):
        self.people, self.mishaps, self.dice = people, mishaps, random.Random(f"story {seed}")
        self.days = days(LAST_DAY - (length - 1) * DAY, LAST_DAY)
        self.months = list(Month.of(self.days[0]).through(Month.of(LAST_DAY)))
        self.flowing, self.late = defaultdict(dict), defaultdict(list)
        self.cold_snaps = self.days[self.dice.randrange(2) : -2 : 9]
        self.silent = self.days[-12:-9] if length > 20 else []
        outage = self.dice.choice(self.cold_snaps)
        outage += DAY * (len(self.cold_snaps) == 1)  # the only orders have troubles of their own
        self.no_mail = (outage, outage + DAY)
        self.notice_periods = NoticePeriods(people, seed)

    def live(self):
        people, first = self.people, self.days[0]
        people.at(first - DAY, "07:00")
        people.open_books(first, LAST_DAY)
        for month in self.months:
            people.estimate(month)
        people.report(
            "prices", [self._price(day) for day in days(first.replace(day=1), first - DAY)]
        )
        for number, day in enumerate(days(first - DAY, LAST_DAY + DAY)):
            self.mishaps.day = number
            self._day(day)
        people.at(Month.of(LAST_DAY + DAY).first_day + (_ISSUE_DAY - 1) * DAY, "10:00")
        people.report("reads", [row for rows in self.late.values() for row in rows])
        people.run_jobs()
        people.issue(self.months[-1])
        self._correct(self.months[-1])
        while self.mishaps.owed:
            self._correct(self.dice.choice(self.months))
        people.wait(hours=2)
        people.deployment.tick("tasks")
        people.deployment.tick("mail")

    def _day(self, day):
        people = self.people
        people.deployment.set_mail(day not in self.no_mail)
        if day in self.cold_snaps:
            self._curtail(day)
        people.at(day, "09:30")
        if day - DAY in self.days:
            self._measure(day - DAY)
        people.at(day, "12:55")
        if day + DAY in self.days:
            self._nominate(day + DAY, list(GROUPS))
        if day in self.cold_snaps:
            self._nominate_at_the_deadline(day)
        if self.flowing[day] and self.dice.random() < 0.3:
            self._nominate(day, self.dice.sample(sorted(self.flowing[day]), 2))
        if (closing := Month.of(day) - 1) in self.months:
            if day.day == _ISSUE_DAY:
                people.issue(closing)
            if day.day == _CORRECTION_DAY:
                self._correct(closing)
        if day in self.cold_snaps:
            self._order_flows(day)
        people.at(day, "19:30")
        people.run_jobs()
        people.send_mail()

    def _nominate(self, day, groups):
        amounts = {
            group: f"{USUAL_DTH * self.dice.randint(70, 130) // 100}.{self.dice.randrange(10)}"
            for group in groups
            if not (group == _DEFAULTER and day in self.silent)
        }
        self.people.nominate(day, amounts)
        self.flowing[day] |= amounts

    def _nominate_at_the_deadline(self, day):
        self.people.at(day, "12:59:57")
        body = {"group": "W2", "gas_day": str(day + DAY), "point": "P", "dth": str(USUAL_DTH)}
        answer = self.notice_periods.nominate_at_the_deadline(GROUPS["W2"][0], body)
        self.people.note_nomination(body, answer)
        self.flowing[day + DAY]["W2"] = body["dth"]

    def _declare(self, terms, starts_at, ends_at):
        order = self.people.declare(terms, starts_at, ends_at)
        self.notice_periods.live_through(order, ends_at.isoformat())

    def _curtail(self, day):
        """At 08:45 for 09:00: too late, under either tariff, for that day's read to count."""
        self.people.at(day, "08:45")
        tariff = self.dice.choice(list(TARIFFS.values()))
        terms = {"kind": "curtailment", "tariff": tariff, "limit_therms": "900", "per": "day"}
        self._declare(terms, central(day, "09:00"), central(day + 2 * DAY, "09:00"))

    def _order_flows(self, day):
        """One notice runs out just in time to bind the day, and the other just too late."""
        in_time = self.dice.random() < 0.5
        for tariff, time in (
            ("indiana-north", "17:00:00" if in_time else "17:00:01"),
            ("westfield", "18:30:01" if in_time else "18:30:00"),
        ):
            self.people.at(day, time)
            kind = self.dice.choice(["ofo_economic", "ofo_noneconomic"])
            terms = {"kind": kind, "tariff": tariff, "direction": "short", "tolerance_pct": "5"}
            self._declare(terms, central(day, time), central(day + 2 * DAY, "09:00"))

    def _measure(self, day):
        deliveries = [
            {"group": group, "gas_day": str(day), "point": "P"}
            | {"dth": dth if self.dice.random() < 0.9 else str(self.dice.randint(100, 139))}
            for group, dth in self.flowing[day].items()
        ]
        for meter in METERS:
            wait = self.dice.randint(1, _MOST_DAYS_LATE) if self.dice.random() < 0.1 else 0
            self.late[day + wait * DAY].append(self._read(meter, day))
        tables = {"deliveries": deliveries, "reads": self.late.pop(day, [])}
        tables["prices"] = [self._price(day)]
        if self.dice.random() < 0.3:
            self.people.upload("control", tables)
        else:
            for table, rows in tables.items():
                self.people.report(table, rows)

    def _correct(self, month):
        """A corrected read and a payment arrive, and the month is issued again."""
        day = self.dice.choice([day for day in self.days if Month.of(day) == month])
        self.people.report("reads", [self._read(self.dice.choice(list(METERS)), day)])
        self.people.pay(
            self.dice.choice(list(SUPPLIERS.values())), f"{self.dice.randint(1, 999)}.25"
        )
        self.people.issue(month)

    def _read(self, meter, day):
        is_cold = day in self.cold_snaps or day - DAY in self.cold_snaps
        therms = self.dice.randint(1500, 1800) if is_cold else self.dice.randint(800, 1150)
        span = {"first_day": str(day), "last_day": str(day)}
        return {"meter": meter, **span, "quantity": f"{therms}.125", "unit": "therm"}

    def _price(self, day):
        return {"date": str(day), "price": f"{self.dice.randint(2, 9)}.{self.dice.randint(10, 99)}"}
