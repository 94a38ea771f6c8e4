"""Working out a tariff's named quantities and conditions (rule 34)."""

from dataclasses import dataclass
from functools import reduce

import polars as pl
from polars import col

from balancing import units
from balancing.rules.core import causes, spans
from balancing.rules.orders.coverage import forbids
from balancing.rules.quantities.measures import DAYS, Measures, beside, days_of
from balancing.rules.usage.degree_days import degree_days
from balancing.tariff.definitions import Definitions
from balancing.tariff.quantities import OVER_TIME, VOLUMES, Condition, Conditions, Quantity

TERM_PER_QUANTITY: int = 10 ** (units.RATE - units.QUANTITY)
_TESTS = {"over": "gt", "at_least": "ge", "under": "lt", "at_most": "le"}


@dataclass(frozen=True)
class Quantities:
    """Each method takes rows as `Measures` does. Gas is in `unit`; all is at scale QUANTITY."""

    terms: Definitions
    measures: Measures
    unit: str = "dth"

    def within(self, unit: str | None) -> "Quantities":
        return Quantities(self.terms, self.measures, unit or self.unit)

    def size_of(self, unit: str) -> int:
        """A unit's heat content, in a scale that keeps every one of them whole."""
        factor = self.terms.dth_per_mcf if unit in VOLUMES else None
        size: int = factor.scaled(units.FACTOR) if factor else 10**units.FACTOR
        return size * 10 if unit in ("dth", "mcf") else size

    def _from(self, unit: str, values: pl.Series) -> pl.Series:
        if unit == self.unit:
            return values
        return _select(units.share(pl.lit(values), self.size_of(unit), self.size_of(self.unit)))

    def value(self, name: str, rows: pl.DataFrame) -> pl.Series:
        """Null where it is not known; the party is then held or warned of."""
        if rows.is_empty():
            return pl.Series(dtype=pl.Int64)
        rows = rows.select(self.measures.KEY, *DAYS)
        if (quantity := self.terms.quantities.get(name)) is None:
            return self._measure(name, rows)
        given = self.given(name, rows)
        asked = rows.filter(given.is_null()).unique(maintain_order=True)
        if asked.is_empty():
            return given
        own = self.within(quantity.unit)
        found = self._from(own.unit, own._worked_out(quantity, asked))
        if quantity.amount:
            usual = pl.Series([quantity.amount.scaled(units.QUANTITY)], dtype=pl.Int64)
            found = found.fill_null(self._as_written(name, usual).item())
        self._note_missing(name, quantity, asked.filter(found.is_null()))
        return given.fill_null(beside(rows, asked.with_columns(value=found), rows.columns))

    def given(self, name: str, rows: pl.DataFrame) -> pl.Series:
        """The contract term that takes a named quantity's place, if there is one."""
        term = self.measures.term(name, rows, bool(self.terms.quantities[name].otherwise))
        if term.null_count() == len(term):
            return term
        return self._as_written(name, _select(units.share(pl.lit(term), 1, TERM_PER_QUANTITY)))

    def _as_written(self, name: str, values: pl.Series) -> pl.Series:
        unit = self.terms.quantities[name].unit or "dth"
        return self._from(unit, values) if self.terms.is_gas(name) else values

    def _note_missing(self, name: str, quantity: Quantity, rows: pl.DataFrame) -> None:
        if rows.height and (quantity.take == "term" or quantity.has_window):
            held = quantity.if_missing != "warn"
            code = "no_history" if quantity.has_window else "no_term"
            told = causes.cause(code if held else "term_skipped", term=name, **causes.DAYS)
            self.measures.note(rows, told, held=held)

    def _measure(self, name: str, rows: pl.DataFrame) -> pl.Series:
        if name in ("days", "once"):
            count = (col("to_day") - col("from_day")).dt.total_days() * (name == "days") + 1
            return rows.select(count * units.ONE).to_series()
        if name == "degree_days":
            total = degree_days(self.measures.facts.weather, "hdd", col("from_day"), col("to_day"))
            found = rows.with_columns(value=total * 10 ** (units.QUANTITY - units.DEGREE_DAYS))
            days = {"first_day": col("from_day"), "last_day": col("to_day")}
            lacking = found.filter(col("value").is_null()).unique(self.measures.KEY, keep="first")
            self.measures.holds.append(
                lacking.select(self.measures.KEY, causes.cause("no_weather", **days))
            )
            return found["value"]
        if self.unit in VOLUMES and self.terms.dth_per_mcf:
            factor = self.terms.dth_per_mcf.scaled(units.FACTOR)
            if (metered := self.measures.volume(name, rows, factor)) is not None:
                return self._from("mcf", metered)
        values = self.measures.measure(name, rows)
        return self._from("dth", values) if self.terms.is_gas(name) else values

    def _worked_out(self, quantity: Quantity, rows: pl.DataFrame) -> pl.Series:
        if quantity.take == "term":
            return pl.Series(dtype=pl.Int64).clear(rows.height)
        if quantity.take in OVER_TIME:
            found = self._over_time(quantity, rows)
        else:
            counts = self.hold(quantity.when, rows)
            parts = [pl.lit(self.value(part, rows.filter(counts))) for part in quantity.of]
            found = pl.zeros(rows.height, pl.Int64, eager=True)
            if counts.any():
                found.scatter(counts.arg_true(), _select(_combined(quantity.take, parts)))
        if quantity.percent:
            found = _select(units.percent_of(pl.lit(found), quantity.percent.scaled(units.PERCENT)))
        if quantity.round_to:
            step = quantity.round_to.scaled(units.QUANTITY)
            nudge = {"down": 0, "nearest": step // 2, "up": step - 1}[
                quantity.rounding or "nearest"
            ]
            found = (found + nudge) // step * step
        return found

    def _over_time(self, quantity: Quantity, rows: pl.DataFrame) -> pl.Series:
        windows = self.windows(quantity, rows)
        value = col("value")
        summary = {
            "total": value.sum(),
            "highest": value.max(),
            "lowest": value.min(),
            "mean": units.share(value.sum(), 1, value.count()),
        }[quantity.take]
        found = self.pieces(quantity, windows).group_by(windows.columns).agg(value=summary)
        values = beside(windows, found, windows.columns)
        # No day that counts is nothing to charge. No history at all is for someone to supply.
        return values if quantity.has_window and quantity.take != "total" else values.fill_null(0)

    def windows(self, quantity: Quantity, rows: pl.DataFrame) -> pl.DataFrame:
        """KEY, first_day, last_day: the days that a quantity runs over, for each row."""
        start, end = col("from_day"), col("to_day")
        if quantity.renews_in:
            back = (end.dt.month().cast(pl.Int32) - quantity.renews_in) % 12 + 1
            end = end.dt.month_start().dt.offset_by(pl.format("-{}mo", back)).dt.month_end()
        elif ago := int(quantity.months_ago or 0):
            end = end.dt.month_start().dt.offset_by(f"-{ago}mo").dt.month_end()
        if quantity.last_months:
            start = end.dt.month_start().dt.offset_by(f"-{int(quantity.last_months) - 1}mo")
        elif quantity.last_days:
            start = end.dt.offset_by(f"-{int(quantity.last_days) - 1}d")
        start = pl.max_horizontal(start, pl.lit(self.measures.since(rows)))
        return rows.select(self.measures.KEY, first_day=start, last_day=end)

    def pieces(self, quantity: Quantity, windows: pl.DataFrame) -> pl.DataFrame:
        """The windows' days or months that count, as from_day and to_day, with their `value`."""
        key, day = self.measures.KEY, col("gas_day")
        pieces = spans.each_day(windows.unique().filter(col("first_day") <= col("last_day")))
        if quantity.in_months:
            pieces = pieces.filter(day.dt.month().is_in(quantity.in_months))
        if quantity.each == "month":
            months = pieces.group_by(*windows.columns, month=day.dt.month_start())
            pieces = months.agg(from_day=day.min(), to_day=day.max()).drop("month")
        else:
            pieces = pieces.select(*windows.columns, from_day=day, to_day=day)
        asked = pieces.select(key, *DAYS).unique(maintain_order=True)
        asked = asked.filter(self.hold(quantity.when, asked))
        values = asked.with_columns(value=self.value(quantity.of[0], asked))
        return pieces.join(values, on=asked.columns).drop_nulls("value")

    def hold(self, conditions: Conditions, rows: pl.DataFrame) -> pl.Series:
        """Whether all hold. Each is tried only where those before it did."""
        left = rows.select(self.measures.KEY, *DAYS).with_row_index()
        for condition in conditions:
            left = left.filter(self._holds(condition, left)) if left.height else left
        return pl.int_range(rows.height, dtype=pl.UInt32, eager=True).is_in(left["index"].implode())

    def _holds(self, condition: Condition, rows: pl.DataFrame) -> pl.Series:
        if condition.quantity is None:
            return self._is_ordered(condition, rows)
        named = self.terms.quantities.get(condition.quantity)
        own = self.within(named.unit if named else None)
        value = pl.lit(own.value(condition.quantity, rows))
        base = pl.lit(own.value(condition.percent_of, rows)) if condition.percent_of else None
        tests = []
        for test, figure in condition.limits.items():
            limit = figure.scaled(units.QUANTITY)
            bound = limit if base is None else units.percent_of(base, limit)
            tests.append(getattr(value, _TESTS[test])(bound))
        return _select(pl.all_horizontal(tests).fill_null(False))

    def _is_ordered(self, condition: Condition, rows: pl.DataFrame) -> pl.Series:
        orders = self.measures.order_days(rows)
        if condition.order in ("short", "long"):
            orders = orders.filter(forbids(condition.order))
        if condition.stage:
            orders = orders.filter(stage=condition.stage)
        bound = days_of(rows).join(orders, on=[self.measures.KEY, "gas_day"], how="semi")
        found = rows["index"].is_in(bound["index"].implode())
        return ~found if condition.order == "none" else found


def _select(values: pl.Expr) -> pl.Series:
    return pl.select(values).to_series()


def _combined(take: str, parts: list[pl.Expr]) -> pl.Expr:
    first, rest = parts[0], reduce(pl.Expr.add, parts[1:], pl.lit(0, pl.Int64))
    match take:
        case "sum_of":
            return first + rest
        case "excess_of":
            return (first - rest).clip(lower_bound=0)
        case "gap_of":
            return (first - rest).abs()
        case "product_of":
            return reduce(lambda a, b: pl.lit(_select(units.share(a, b, units.ONE))), parts)
    return pl.max_horizontal(parts) if take == "greater_of" else pl.min_horizontal(parts)
