"""What the daily rules would charge for days to come, found by running those rules."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial

import polars as pl
from polars import col

from balancing.facts import Facts
from balancing.gasday import FOREVER, Month
from balancing.rules.orders import coverage
from balancing.rules.statements.charges import OwnCharges
from balancing.rules.statements.group_measures import GroupMeasures
from balancing.rules.statements.prices import PriceBoard, Quote
from balancing.rules.statements.retention import retained
from balancing.rules.statements.statement import Statements
from balancing.rules.statements.trial_measures import POSITIONS, Past, TrialMeasures
from balancing.tariff.balancing import DAILY_CASH_OUTS, BalancingTerms
from balancing.tariff.cashout import SIDES, Cashout
from balancing.tariff.definitions import Definitions
from balancing.tariff.quantities import Conditions, QuantityCharge

# `spread` is the usage of meters read by cycle, where a published target stands in for it.
TRIALS = {"group": pl.String(), "gas_day": pl.Date()}
TRIALS |= dict.fromkeys(["delivered", "usage", "spread"], pl.Int64())


def _tables(terms: BalancingTerms) -> dict[str, Cashout]:
    return {code: table for code, table in terms.tables.items() if code in DAILY_CASH_OUTS}


def _charges(terms: BalancingTerms) -> dict[str, QuantityCharge]:
    return {
        code: charge
        for code, charge in terms.charges.items()
        if isinstance(charge, QuantityCharge) and charge.each == "day"
    }


def charges_every_day(terms: BalancingTerms) -> bool:
    """Whether a day can be charged with no OFO."""
    return bool(_tables(terms) or _charges(terms))


def daily_quantities(terms: BalancingTerms) -> set[str]:
    choices = [choice for table in _tables(terms).values() for choice in table.every_choice]
    read = [*(each.reads for each in choices), *(each.reads for each in _charges(terms).values())]
    return set(terms.behind(name for names in read for name in names))


def needs_balance(terms: BalancingTerms) -> bool:
    names = daily_quantities(terms)
    return bool(terms.running_cashout) or any(
        name.endswith(("_balance", "_carried_in")) and name in terms.MEASURES for name in names
    )


def needs_past(terms: BalancingTerms) -> bool:
    named = filter(None, map(terms.quantities.get, daily_quantities(terms)))
    return needs_balance(terms) or any(quantity.has_window for quantity in named)


def needs_enrollments(terms: BalancingTerms) -> bool:
    names = daily_quantities(terms)
    named = filter(None, map(terms.quantities.get, names))
    return bool(names & {"meters", "meters_after"}) or any(each.otherwise for each in named)


def _is_by_order(terms: BalancingTerms, when: Conditions, reads: list[str]) -> bool:
    """Whether an order on the day itself brings it about."""
    names = list(terms.behind(reads))
    named = [each for each in map(terms.quantities.get, names) if each and not each.has_window]
    conditions = [*when, *(condition for each in named for condition in each.when)]
    return any(each.order not in (None, "none") for each in conditions) or any(
        f"{side}_tolerance" in names for side in SIDES
    )


class _PricesToDate(PriceBoard):
    """A month's statistics run to the day that is priced, whichever that is."""

    def __init__(self, prices: pl.DataFrame) -> None:
        self._board = cache(partial(PriceBoard, prices, known_to=FOREVER))

    def quote(self, terms: Definitions, name: str, day: date) -> Quote:
        return self._board(day).quote(terms, name, day)


@dataclass(frozen=True)
class Tried:
    """A trial's `group` is its row's number, as text."""

    lines: pl.DataFrame
    holds: pl.DataFrame  # group, cause
    excess: list[int]  # for each trial, the quantity that is charged because of an OFO


@dataclass
class Trials:
    """For the groups and days of one version of a tariff. All that is nominated is delivered."""

    real: GroupMeasures
    past: Past
    terms: BalancingTerms
    _known: dict[tuple[object, ...], pl.DataFrame] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._prices = _PricesToDate(self.real.facts.prices)

    def run(self, trials: pl.DataFrame) -> Tried:
        """`trials` has the columns of TRIALS."""
        measures = self._measures(trials)
        groups, terms = measures.groups, self.terms
        first_day, last_day = trials.select(a=pl.min("gas_day"), b=pl.max("gas_day")).row(0)
        ofos = coverage.bound_days(measures.facts.orders, measures.book, first_day, last_day)
        bound = _lent(coverage.for_groups(ofos, self.real.groups), groups, ["real", "day"])
        month = Statements(measures.facts, last_day, self._prices, bound, measures)
        days = measures.days.with_columns(
            delivery_imbalance=pl.lit(0, pl.Int64),
            spread=trials["spread"].fill_null(0),
            spread_meters=trials["spread"].is_not_null().cast(pl.Int64),
            rests_on_estimate=True,
        )
        month.settle_days(days, terms)
        rows = groups.select("group", from_day="day", to_day="day", estimated=True)
        tariff = measures.book.tariffs[groups["tariff"][0]]
        own = OwnCharges(tariff, last_day, rows, measures, self._prices, month.lines, month.slices)
        for code, charge in _charges(terms).items():
            own.add_quantity(code, charge, terms, rows)
        lines = pl.concat(month.lines)
        excess = dict(self._excess(month, lines).group_by("group").sum().rows())
        return Tried(
            lines,
            pl.concat([*month.holds, *measures.holds]),
            [excess.get(name, 0) for name in groups["group"]],
        )

    def _measures(self, trials: pl.DataFrame) -> TrialMeasures:
        real, gas = self.real, col("delivered")
        rows = (
            trials.with_columns(month=col("gas_day").dt.month_start())
            .join(real.groups, on="group", maintain_order="left")
            .join(self.past.months, on=["group", "month"], how="left", maintain_order="left")
            .with_columns(
                real="group",
                group=pl.int_range(pl.len()).cast(pl.String),
                nominated=gas,
                retained=retained(gas, self.terms.retention),
            )
            .with_columns(usage_imbalance=gas - col("retained") - col("usage"))
        )
        groups = rows.select(
            *("group", "real", "tariff", "opens"),
            day="gas_day",
            opening="carried_in",
            carried_in="balance",
        )
        return TrialMeasures(
            facts=_lent_facts(real.facts, groups),
            book=real.book,
            month=Month.of(rows.select(pl.min("gas_day")).item()),
            groups=groups,
            enrollments=real.enrollments,
            days=rows.select(*POSITIONS),
            earlier=real.earlier,
            real=real,
            terms=self.terms,
            known=self._known,
        )

    def _excess(self, month: Statements, lines: pl.DataFrame) -> pl.DataFrame:
        terms = self.terms
        found = [lines.filter(code="ofo_noncompliance").select("group", slice="quantity")]
        for code, table in _tables(terms).items():
            for side in SIDES if code in month.slices else ():
                ordered = [
                    number
                    for number, choice in enumerate(table.choices(side))
                    if _is_by_order(terms, choice.when, choice.reads)
                ]
                slices = pl.concat(month.slices[code]).filter(col("choice").is_in(ordered))
                forbidden = month.bound.filter(coverage.forbids(side))
                found.append(slices.filter(side=side).join(forbidden, on="group", how="semi"))
        for code, charge in _charges(terms).items():
            if _is_by_order(terms, charge.when, charge.reads):
                found += [each.join(month.bound, "group", "semi") for each in month.slices[code]]
        return pl.concat(each.select("group", "slice") for each in found)


def _lent(rows: pl.DataFrame, trials: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """The real groups' rows, once under the name of each trial that they match."""
    named = rows.rename({"group": "real"}).with_columns(day="gas_day")
    return named.join(trials.select("group", *on), on=on).select(rows.columns)


def _lent_facts(facts: Facts, trials: pl.DataFrame) -> Facts:
    trades = [
        _lent(facts.trades.rename({side: "group"}), trials, ["real"])
        .rename({"group": side})
        .with_columns(pl.lit("").alias(other))
        for side, other in (("buyer", "seller"), ("seller", "buyer"))
    ]
    return replace(facts, targets=_lent(facts.targets, trials, ["real"]), trades=pl.concat(trades))
