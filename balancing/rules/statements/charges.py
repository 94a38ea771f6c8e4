"""A tariff's own charges on a statement: fees, shared costs and tax (rules 27, 35 and 37)."""

from dataclasses import dataclass
from datetime import date

import polars as pl
from polars import col

from balancing.rules.core.lines import lines, one_off_lines, words
from balancing.rules.quantities.charge import as_lines, charge_slices, unit_name
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.quantities.percentages import percentages, with_subtotals
from balancing.rules.statements.costs import COST_DAYS, cost_lines, cost_shares
from balancing.rules.statements.group_measures import GroupMeasures
from balancing.rules.statements.prices import PriceBoard
from balancing.tariff.balancing import GAS_CODES, BalancingTerms, Tariff
from balancing.tariff.charges import CostCharge, PercentCharge
from balancing.tariff.quantities import QuantityCharge


def in_direction(charge: PercentCharge) -> pl.Expr:
    """On lines: all but the gas that changes hands the other way."""
    if not charge.direction:
        return pl.lit(True)
    is_short = (col("quantity") > 0).fill_null(col("amount") > 0)
    return ~col("code").is_in(GAS_CODES) | (is_short == (charge.direction == "short"))


@dataclass(frozen=True)
class OwnCharges:
    """Adds to the `lines` and `slices` of `Statements`, for one tariff's groups."""

    tariff: Tariff
    last_day: date
    totals: pl.DataFrame  # group, from_day, to_day, estimated
    measures: GroupMeasures
    prices: PriceBoard
    lines: list[pl.DataFrame]
    slices: dict[str, list[pl.DataFrame]]

    def add(self) -> None:
        """Daily charges go by the version of their own days, and the rest by that of the last."""
        charges = self.measures.facts.charges
        if charges.height:
            own = charges.join(self.totals, on="group")
            dated = own.filter(col("date").is_between("from_day", "to_day"))
            self.lines.append(
                one_off_lines(dated, "group").with_columns(par_rate=pl.lit(0, pl.Int64))
            )
        for span in self.tariff.spans(self.measures.month.first_day, self.last_day):
            if not span.terms.charges:
                continue
            days = self.totals.with_columns(
                col("from_day").clip(span.first_day), to_day=span.last_day
            )
            for code, charge in span.terms.charges.items():
                if isinstance(charge, QuantityCharge) and charge.each == "day":
                    self.add_quantity(
                        code, charge, span.terms, days.filter(col("from_day") <= col("to_day"))
                    )
                elif span.last_day < self.last_day:
                    continue
                elif isinstance(charge, QuantityCharge):
                    self.add_quantity(code, charge, span.terms, self.totals)
                elif isinstance(charge, CostCharge):
                    self._cost(code, charge, span.terms)
                else:
                    self._percent(code, charge, span.terms)

    def add_quantity(
        self, code: str, charge: QuantityCharge, terms: BalancingTerms, rows: pl.DataFrame
    ) -> None:
        quantities = Quantities(terms, self.measures)
        rows = rows.with_columns(part_days=1, period_days=1)
        slices = charge_slices(charge, rows, quantities, self.prices)
        self.slices.setdefault(code, []).append(slices)
        self.lines.append(
            lines(
                as_lines(charge, slices, quantities),
                "group",
                code=code,
                description=words(charge.description, col("detail")),
                quantity=col("slice"),
                unit=unit_name(charge),
                rate=col("rate"),
                rule=charge.rule or "35",
                citation=(col("source"), col("status")),
                working=col("working"),
                par_rate=0,
            )
        )

    def _cost(self, code: str, charge: CostCharge, terms: BalancingTerms) -> None:
        costs = self.measures.facts.costs.filter(
            COST_DAYS["to_day"].is_between(self.measures.month.first_day, self.last_day),
            tariff=self.tariff.id,
            cost=charge.cost,
        )
        if costs.height:
            shares = cost_shares(charge, costs, self.totals, Quantities(terms, self.measures))
            self.slices[code] = [
                *self.slices.get(code, []),
                shares.with_columns(cost=pl.lit(charge.cost)),
            ]
            self.lines.append(cost_lines(code, charge, shares, pl.concat(self.lines)))

    def _percent(self, code: str, charge: PercentCharge, terms: BalancingTerms) -> None:
        rests_on = col("code").is_in(charge.of or terms.above(code)) & in_direction(charge)
        rows = with_subtotals(self.totals, [pl.concat(self.lines).filter(rests_on)], "group")
        of = ", ".join(charge.of) or "the lines above"
        of += f", with cash-outs only when {charge.direction}" * bool(charge.direction)
        rows, priced = percentages(charge, rows, self.measures, of)
        priced |= {"code": code, "description": charge.description, "rule": charge.rule or "27"}
        self.lines.append(lines(rows, "group", par_rate=0, **priced))
