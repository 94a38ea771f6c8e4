"""The input rows that a statement or a bill rests on, and no one else's."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import polars as pl
from polars import col

from balancing import units
from balancing.documents.print_model import Row
from balancing.documents.worked_month import WHOLE_RUN, WorkedMonth, runs
from balancing.facts import TABLES
from balancing.facts.history import during, with_until
from balancing.facts.tables import NO_LAST_RESORT, SET_ASIDE
from balancing.gasday import BEGINNING, DAY, FOREVER, Month
from balancing.rules.bills.curtailment import curtailed
from balancing.rules.bills.demand import own_intervals
from balancing.rules.bills.periods import days_to_cover
from balancing.rules.core import spans
from balancing.rules.orders import coverage
from balancing.rules.statements.costs import COST_DAYS
from balancing.tariff.balancing import Tariff
from balancing.tariff.charges import DemandCharge, WeatherCharge
from balancing.tariff.rate import ONE_OFF, Rate

Tables = dict[str, pl.DataFrame]
_RANGE = ["m", "first_day", "last_day"]


def usage_rows(
    worked: WorkedMonth, ranges: pl.DataFrame, visible: pl.DataFrame | None = None
) -> Tables:
    """The reads and intervals behind some ranges (m, first_day, last_day).

    Each read has `counted`: its therms within the ranges. One that reaches outside the `visible`
    ranges is shown as its counted days alone. An estimate of our own is a read with no file.
    """
    usage = worked.usage_of(ranges["m"])
    wanted = ranges.select("m", since="first_day", until="last_day")
    reads = usage.reads.join(wanted, on="m").with_columns(read_from="first_day", read_to="last_day")
    parts = spans.clipped(reads, col("since"), col("until"))
    parts = usage.meter_index.attach(usage.between(parts.drop("therms")), "meter")
    on_file = parts.filter(~col("basis").is_in(["intervals", "filled"]))
    if visible is None:
        on_file = on_file.with_columns(whole=True)
    else:
        first, last = (spans.holding(visible, on_file, day) for day in ("read_from", "read_to"))
        on_file = on_file.with_columns(whole=(first == last).fill_null(False))
    filed = _of_meters(worked.facts.reads, on_file["meter"]).rename({"first_day": "read_from"})
    on_file = on_file.drop("basis").join(filed.drop("last_day"), on=["meter", "read_from"])
    filled = runs(parts.filter(basis="filled")).agg(pl.first("meter"), *WHOLE_RUN, pl.sum("therms"))
    basis = TABLES["reads"].column("basis").dtype
    shown = [
        on_file.filter("whole").with_columns(first_day="read_from", last_day="read_to"),
        _as_therms(on_file.filter(~col("whole"))).with_columns(
            basis=pl.when(basis="estimated").then("basis").otherwise(pl.lit("spread", basis))
        ),
        _as_therms(filled).with_columns(basis=pl.lit("estimated", basis)),
    ]
    days = parts.filter(col("basis").is_in(["intervals", "estimated"]))
    days = days.join(on_file, on=["m", "read_from"], how="anti").select("m", gas_day="first_day")
    return {
        "reads": pl.concat(shown, how="diagonal_relaxed").select(
            *TABLES["reads"].schema, counted="therms"
        ),
        "intervals": interval_rows(worked, usage.intervals.join(days, on=days.columns, how="semi")),
    }


def interval_rows(worked: WorkedMonth, placed: pl.DataFrame) -> pl.DataFrame:
    """The input rows of some of `Usage.intervals`."""
    keys = worked.usage.meter_index.attach(placed, "meter").select("meter", "start")
    return _of_meters(worked.facts.intervals, keys["meter"]).join(keys, keys.columns, how="semi")


def _of_meters(frame: pl.DataFrame, meters: pl.Series) -> pl.DataFrame:
    mine = frame.filter(col("meter").is_in(meters.unique().to_list()))
    return mine.with_columns(col("meter").cast(pl.String))


def _as_therms(parts: pl.DataFrame) -> pl.DataFrame:
    return parts.with_columns(
        quantity=col("therms") * units.QUANTITY_PER_GAS,
        unit=pl.lit("therm", TABLES["reads"].column("unit").dtype),
        btu_factor=pl.lit(None, pl.Int64),
    )


def _enrollment_rows(worked: WorkedMonth, effective: pl.DataFrame) -> pl.DataFrame:
    """The rows as they were given, with `ended`: the last day, where a default cut one short."""
    given = _of_meters(worked.facts.enrollments, effective["meter"])
    pairs = given.join(effective, on=["meter", "group"], suffix="_in_effect")
    return (
        pairs.filter(
            col("first_day_in_effect").is_between("first_day", col("last_day").fill_null(FOREVER))
        )
        .select(
            *given.columns, ended_by_default=pl.when("ended_by_default").then("last_day_in_effect")
        )
        .unique(["meter", "first_day"], keep="last", maintain_order=True)
    )


def _touching(ranges: pl.DataFrame, first_day: date, last_day: date) -> pl.DataFrame:
    return ranges.filter(col("first_day") <= last_day, col("last_day") >= first_day)


def _prices(worked: WorkedMonth, schedule: Tariff | Rate, first_day: date) -> Tables:
    """Those of the months from a day on, and those near enough to fill a gap at either end."""
    since, until = first_day, worked.last_day
    for span in schedule.spans(first_day, worked.last_day):
        back = max((int(price.months_ago or 0) for price in span.terms.prices.values()), default=0)
        gaps = span.terms.price_gaps
        before, after = (
            timedelta(int(gaps.days) if gaps and gaps.fill_from != other else 0)
            for other in ("after", "before")
        )
        since = min(since, (Month.of(first_day) - back).first_day - before)
        until = until if worked.settlement.as_of else max(until, worked.last_day + after)
    return {"prices": worked.facts.prices.filter(col("date").is_between(since, until))}


def _terms_of(worked: WorkedMonth, parties: list[str], first_day: date, last_day: date) -> Tables:
    """The rows that hold on some of these days."""
    day = col("effective")
    rows = worked.facts.contract_terms.filter(col("party").is_in(parties), day <= last_day)
    opening = day.filter(day <= first_day).max().over("party", "term")
    return {"contract_terms": rows.filter((day >= opening).fill_null(True))}


@dataclass(frozen=True)
class GroupEvidence:
    """`private` keeps a supplier from seeing a read that reaches outside its enrolled days."""

    worked: WorkedMonth
    heading: Row
    private: bool

    @property
    def group(self) -> str:
        return str(self.heading["party"])

    @property
    def days(self) -> tuple[date, date]:
        return self.heading["first_day"], self.heading["last_day"]

    def flows(self, first_day: date, last_day: date) -> Tables:
        within = (col("group") == self.group) & col("gas_day").is_between(first_day, last_day)
        return {n: self.worked.facts[n].filter(within) for n in ("nominations", "deliveries")}

    def targets(self, first_day: date, last_day: date) -> Tables:
        tariff = self.worked.book.tariffs[self.heading["schedule"]]
        used = any(
            span.terms.daily_usage == "target" or span.terms.uses("target")
            for span in tariff.spans(first_day, last_day)
        )
        within = col("gas_day").is_between(first_day, last_day) & used
        return {"targets": self.worked.facts.targets.filter(within, group=self.group)}

    def usage(self, first_day: date, last_day: date) -> Tables:
        worked = self.worked
        rows = with_until(worked.facts.groups.filter(group=self.group))
        others = rows.filter(col("supplier") != self.heading["account"])
        since = max([BEGINNING, *(day + DAY for day in others["until"] if day < first_day)])
        until = min([FOREVER, *(day - DAY for day in others["effective"] if day > last_day)])
        visible = worked.enrolled(self.group, since, until) if self.private else None
        effective = _touching(worked.enrollments.filter(group=self.group), first_day, last_day)
        return usage_rows(worked, worked.enrolled(self.group, first_day, last_day), visible) | {
            "enrollments": _enrollment_rows(worked, effective)
        }

    @cached_property
    def whole_month(self) -> Tables:
        """What the month's net rests on."""
        return self.flows(*self.days) | self.usage(*self.days) | self.monthly()

    def orders(self, first_day: date, last_day: date) -> Tables:
        binding = self.worked.flow_orders(self.group, first_day, last_day)
        return {"orders": self.worked.facts.orders.join(binding, on="order", how="semi")}

    def prices(self) -> Tables:
        tariff = self.worked.book.tariffs[self.heading["schedule"]]
        return _prices(self.worked, tariff, self.worked.month.first_day)

    def contract_terms(self) -> Tables:
        """The group's own. Its meters' are in a proof pack only as their sum."""
        return _terms_of(self.worked, [self.group], *self.days)

    def weather(self) -> Tables:
        """Only where the tariff goes by degree days."""
        versions = self.worked.book.tariffs[self.heading["schedule"]].spans(*self.days)
        if not any(s.terms.uses("degree_days") for s in versions):
            return {}
        return {"weather": self.worked.facts.weather.filter(col("date").is_between(*self.days))}

    def charges(self) -> Tables:
        dated = col("date").is_between(*self.days)
        return {"charges": self.worked.facts.charges.filter(dated, group=self.group)}

    def costs(self) -> Tables:
        dated = COST_DAYS["to_day"].is_between(*self.days) & col("group").is_in([self.group, ""])
        return {"costs": self.worked.facts.costs.filter(dated, tariff=self.heading["schedule"])}

    def monthly(self) -> Tables:
        facts, group, first_day = self.worked.facts, self.group, self.worked.month.first_day
        system = self.worked.settlement.system.filter(tariff=self.heading["schedule"])
        return {
            "trades": facts.trades.filter(
                (col("seller") == group) | (col("buyer") == group), month=first_day
            ),
            "openings": facts.openings.filter(group=group, first_day=self.days[0]),
            "system": system.join(facts.system, on=system.columns, how="left"),
            "decisions": facts.decisions.filter(
                col("gas_day") >= self.days[0], col("gas_day") <= self.days[1] + DAY,
                party=group, decision=SET_ASIDE,
            ),
        }  # fmt: skip

    def everything(self) -> Tables:
        daily = self.targets(*self.days) | self.orders(*self.days) | self.prices() | self.weather()
        return self.whole_month | daily | self.contract_terms() | self.charges() | self.costs()


@dataclass(frozen=True)
class MeterEvidence:
    """`private` keeps what was decided about a supplier's group from its customer."""

    worked: WorkedMonth
    heading: Row
    private: bool

    @property
    def meter(self) -> str:
        return str(self.heading["party"])

    @property
    def days(self) -> tuple[date, date]:
        return self.heading["first_day"], self.heading["last_day"]

    @cached_property
    def period(self) -> pl.DataFrame:
        """m, first_day, last_day, customer_from, and the whole period's period_from, period_to."""
        index = self.worked.usage.meter_index
        meter = index.numbered(pl.DataFrame({"meter": [self.meter]}))
        bill = meter.with_columns(first_day=self.days[0], last_day=self.days[1])
        if index.history["m"].is_in(meter["m"].implode()).any():
            parts = days_to_cover(self.worked.usage_of(meter["m"]), self.worked.last_day)[0]
            bill = pl.concat([parts.join(bill, on=_RANGE, how="semi"), bill], how="diagonal").head(
                1
            )
        else:
            bill = bill.with_columns(period_from="first_day", period_to="last_day")
        return index.on(bill, "first_day", "customer_from", "customer_to").with_columns(
            period_from=pl.coalesce("period_from", "first_day"),
            period_to=pl.coalesce("period_to", "last_day"),
        )

    @cached_property
    def own_days(self) -> tuple[date, date]:
        """The customer's whole time at the meter. Nothing of any other time is theirs to see."""
        since, until = self.period.select("customer_from", "customer_to").row(0)
        return since or BEGINNING, max(until or FOREVER, self.days[1])

    def own(self, table: str) -> Tables:
        return {table: self.worked.facts[table].filter(meter=self.meter)}

    def meters(self, day: date | None = None) -> Tables:
        """The meter's rows for the bill's days, or for one of them."""
        since, until = (day, day) if day else self.days
        rows = self.own("meters")["meters"]
        theirs = during(rows, BEGINNING, until).filter(customer=self.heading["account"])
        current = (col("until") >= since) | (col("effective") == col("effective").max())
        return {"meters": theirs.filter(current).drop("until")}

    def usage_in(self, ranges: pl.DataFrame) -> Tables:
        """A read that reaches into another customer's time is shown as this one's days alone."""
        since, until = self.own_days
        own = self.period.select("m", first_day=since, last_day=until)
        return usage_rows(self.worked, ranges.select(_RANGE), own if self.private else None)

    @cached_property
    def usage(self) -> Tables:
        return self.usage_in(self.period)

    def usage_behind(self, months: int) -> Tables:
        """The period's usage, and the customer's own of so many months before."""
        since = max((Month.of(self.days[1]) - months).first_day, self.own_days[0])
        return (
            self.usage_in(self.period.with_columns(col("first_day").clip(None, since)))
            if months
            else self.usage
        )

    def prices(self) -> Tables:
        return _prices(self.worked, self.worked.book.rates[self.heading["schedule"]], self.days[0])

    def contract_terms(self) -> Tables:
        """The meter's, and those of its groups that its rate falls back on."""
        rate = self.worked.book.rates[self.heading["schedule"]]
        quantities = (
            each for span in rate.spans(*self.days) for each in span.terms.quantities.items()
        )
        shared = [name for name, quantity in quantities if quantity.otherwise]
        groups = _touching(self.worked.enrollments.filter(meter=self.meter), *self.days)["group"]
        rows = _terms_of(self.worked, [self.meter, *groups], *self.days)["contract_terms"]
        return {
            "contract_terms": rows.filter((col("party") == self.meter) | col("term").is_in(shared))
        }

    def term(self) -> pl.DataFrame:
        """The row of the fixed-bill term that holds this month, if any: the latest to start."""
        started = self.own("fixed_bills")["fixed_bills"].filter(
            col("first_month") <= self.worked.last_day,
            col("first_month").is_between(*self.own_days),
            col("ended_by").ne_missing("rescinded"),
        )
        return started.sort("first_month").tail(1)

    def term_usage(self) -> Tables:
        """The period's usage; when a fixed-bill term ends early, that of all its bills."""
        ending = self.term().filter(last_month=self.worked.month.first_day)
        if ending.is_empty():
            return self.usage
        reads = self.worked.usage_of(self.period["m"]).reads
        since = reads.filter(col("last_day") >= ending["first_month"][0])["first_day"].min()
        first_day = pl.min_horizontal("first_day", pl.lit(since, pl.Date))
        return self.usage_in(self.period.with_columns(first_day=first_day.clip(self.own_days[0])))

    def intervals(self, since: date) -> pl.DataFrame:
        """Those of `Usage.intervals` from a day to the period's end."""
        usage = self.worked.usage_of(self.period["m"])
        return own_intervals(self.period, usage, since).select(usage.intervals.columns)

    def supply(self, since: date) -> Tables:
        """Enrollments from a day on, and the one before, whose end may have begun last resort."""
        mine = self.worked.enrollments.filter(col("first_day") <= self.days[1], meter=self.meter)
        before = mine.filter(col("last_day") < since).tail(1)
        effective = pl.concat([before, mine.filter(col("last_day") >= since)])
        effective = _touching(effective, *self.own_days)
        parties = [self.meter, *([] if self.private else effective["group"])]
        rows = _enrollment_rows(self.worked, effective)
        return {
            "enrollments": rows.with_columns(col("first_day").clip(self.own_days[0])),
            "decisions": self.worked.facts.decisions.filter(
                col("party").is_in(parties),
                col("gas_day").is_between(*self.own_days),
                decision=NO_LAST_RESORT,
            ),
        }

    def weather(self) -> Tables:
        facts = self.worked.facts
        weather = facts.weather.filter(col("date").is_between(*self.days))
        lacking = weather.filter(col("normal_hdd").is_null())["date"].dt.strftime("%m-%d")
        normals = facts.normals.filter(col("calendar_day").is_in(lacking.implode()))
        return {"weather": weather} | ({"normals": normals} if normals.height else {})

    def charges(self) -> Tables:
        billed = self.worked.settlement.bills.filter(
            meter=self.meter, first_day=self.days[0], code=ONE_OFF
        )["to_day"]
        return {
            "charges": self.own("charges")["charges"].filter(col("date").is_in(billed.implode()))
        }

    def curtailments(self) -> pl.DataFrame:
        """Those that cover the meter and are enforceable near its period, from `enforceable`."""
        worked, (first_day, last_day) = self.worked, self.days
        near = worked.facts.orders.filter(
            (col("ends_at").dt.date() >= first_day - DAY).fill_null(True),
            col("starts_at").dt.date() <= last_day + 2 * DAY,
            kind="curtailment",
        )
        near = coverage.enforceable(near, worked.book)
        meters = worked.usage.meter_index.rates_by_day().filter(meter=self.meter)
        covered = coverage.covered_meters(near, worked.book, meters, worked.enrollments)
        return near.join(covered.filter(meter=self.meter), on="order", how="semi")

    def curtailed(self) -> pl.DataFrame:
        """The meter's own rows of `Curtailed.counted`."""
        worked, number = self.worked, pl.lit(self.period["m"][0], pl.UInt32)
        usage, since = worked.usage_of(self.period["m"]), min(self.days[0], worked.month.first_day)
        covers = self.curtailments().with_columns(m=number, since=since)
        covers = usage.meter_index.attach(covers, "service_from", "service_to")
        clock = worked.book.rates[self.heading["schedule"]].clock
        return curtailed(covers, usage, clock, worked.last_day, warn=False).counted

    def everything(self) -> Tables:
        terms = [
            s.terms for s in self.worked.book.rates[self.heading["schedule"]].spans(*self.days)
        ]
        charges = [charge for each in terms for charge in each.charges.values()]
        back = [int(c.ratchet_months or 0) for c in charges if isinstance(c, DemandCharge)]
        since = (Month.of(self.days[0]) - max(back)).first_day if back else self.days[0]
        months = max((each.months_back(each.quantities) for each in terms), default=0)
        by_weather = any(each.spread_by_degree_days for each in terms) or any(
            isinstance(charge, WeatherCharge) for charge in charges
        )
        return (
            self.meters()
            | (self.usage_behind(months) if months else self.term_usage())
            | (self.prices() if any(each.prices for each in terms) else {})
            | self.contract_terms()
            | {"intervals": interval_rows(self.worked, self.intervals(since))}
            | self.supply(date(self.days[0].year, 1, 1))
            | (self.weather() if by_weather else {})
            | {"orders": self.curtailments().select(self.worked.facts.orders.columns)}
            | self.charges()
            | {"fixed_bills": self.term()}
        )


def evidence_for(worked: WorkedMonth, heading: Row, private: bool) -> GroupEvidence | MeterEvidence:
    kind = GroupEvidence if heading["subject"] == "statement" else MeterEvidence
    return kind(worked, heading, private)
