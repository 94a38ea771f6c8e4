"""One month's statements for the groups of one tariff (rules 10 to 16, 23 and 31)."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from balancing import units
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.core.causes import DAYS, Cause, cause, day_range
from balancing.rules.core.lines import COLUMNS, cite, dth, lines, words
from balancing.rules.orders.coverage import forbids
from balancing.rules.quantities.evaluation import Quantities
from balancing.rules.statements.cashout import BASIS_COLUMNS, cash_out, par_quote
from balancing.rules.statements.charges import OwnCharges
from balancing.rules.statements.delivery_imbalance import delivery_imbalance_lines
from balancing.rules.statements.group_measures import GroupMeasures, with_trades
from balancing.rules.statements.ofo import ofo_lines
from balancing.rules.statements.prices import PriceBoard
from balancing.rules.statements.running import running_nets
from balancing.rules.statements.system import system_imbalance
from balancing.tariff.balancing import BalancingTerms, Tariff
from balancing.tariff.cashout import Cashout

LINES = {"group": pl.String(), **COLUMNS, "par_rate": pl.Int64()}
HOLDS = {"group": pl.String(), "cause": Cause}


@dataclass
class Statements:
    """What the month's rules have given so far, for all tariffs."""

    facts: Facts
    last_day: date
    prices: PriceBoard
    bound: pl.DataFrame  # OFOs by group and day
    measures: GroupMeasures
    lines: list[pl.DataFrame] = field(default_factory=lambda: [pl.DataFrame(schema=LINES)])
    holds: list[pl.DataFrame] = field(default_factory=lambda: [pl.DataFrame(schema=HOLDS)])
    system: dict[str, int] = field(default_factory=dict)
    slices: dict[str, list[pl.DataFrame]] = field(default_factory=dict)  # behind each code's lines

    def settle(self, tariff: Tariff, days: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
        """Charge a tariff's groups; give their `totals` back with cashed_out and carried_out."""
        for span in tariff.spans(Month.of(self.last_day).first_day, self.last_day):
            own = days.filter(pl.col("gas_day").is_between(span.first_day, span.last_day))
            self.settle_days(own, span.terms)
        cashed = [totals.select("group", cashed_out=pl.lit(0, pl.Int64))]
        cashed += [each.drop("to_day") for each in self.measures.cashed]
        terms = tariff.on(self.last_day)
        if terms:
            nets = _less(totals, cashed).with_columns(net=pl.col("net") - pl.col("cashed_out"))
            cashed += [each.drop("to_day") for each in self._monthly(nets, tariff, terms)]
        totals = _less(totals, cashed).with_columns(
            carried_out=pl.col("net") - pl.col("cashed_out")
        )
        return self._keep_issued_carry(totals, terms) if terms else totals

    def settle_days(self, days: pl.DataFrame, terms: BalancingTerms) -> None:
        self._daily(days, terms)
        self._running(days, terms)

    def add_charges(self, tariff: Tariff, totals: pl.DataFrame) -> None:
        """These move no gas, so a month that only gives its carry has no need of them."""
        rows = totals.select("group", "from_day", "to_day", "estimated")
        OwnCharges(
            tariff, self.last_day, rows, self.measures, self.prices, self.lines, self.slices
        ).add()

    def _cash_out(
        self,
        nets: pl.DataFrame,
        table: Cashout,
        terms: BalancingTerms,
        code: str,
        title: pl.Expr,
        rule: str,
    ) -> list[pl.DataFrame]:
        """group, to_day, cashed_out."""
        quantities = Quantities(terms, self.measures)
        result = cash_out(
            nets, table, terms, quantities, self.prices, code=code, title=title, rule=rule
        )
        if result is None:
            return []
        self.lines.append(result.lines)
        self.holds.append(result.holds)
        self.slices.setdefault(code, []).append(result.slices)
        return [result.slices.select("group", "to_day", "cashed_out")]

    def _daily(self, days: pl.DataFrame, terms: BalancingTerms) -> None:
        if terms.delivery_imbalance:
            self.lines.append(delivery_imbalance_lines(days, terms.delivery_imbalance))
        if not terms.daily_cashout:
            days = days.join(self.bound, on=["group", "gas_day"], how="semi")
        if days.is_empty():
            return
        days = self._with_daily_usage(days, terms)
        charged, held = ofo_lines(days, self.bound, terms, self.prices)
        self.lines.append(charged.sort("group", "to_day"))
        self.holds.append(held)
        if table := terms.daily_cashout:
            nets = _day_nets(days.with_columns(usage="daily_usage", net="daily_imbalance"))
            title = words("Daily cash-out for ", pl.col("to_day"))
            self.measures.cashed += self._cash_out(nets, table, terms, "daily_cashout", title, "15")

    def _running(self, days: pl.DataFrame, terms: BalancingTerms) -> None:
        if (table := terms.running_cashout) and days.height:
            balances = self.measures.balances(
                days.with_columns(to_day="gas_day"), month_trades=False
            )
            nets = _day_nets(days.with_columns(net=balances))
            nets = running_nets(nets, table, Quantities(terms, self.measures))
            title = words("Running imbalance on ", pl.col("to_day"))
            self.measures.cashed += self._cash_out(
                nets, table, terms, "running_cashout", title, "36"
            )

    def _with_daily_usage(self, days: pl.DataFrame, terms: BalancingTerms) -> pl.DataFrame:
        """The usage that daily rules hold a group to: a target can stand in for spread reads."""
        usage = pl.col("usage")
        if terms.daily_usage == "target":
            targets = self.facts.targets.select("group", "gas_day", target="dth")
            days = days.join(targets, on=["group", "gas_day"], how="left")
            by_cycle = pl.col("spread_meters") > 0
            usage = (
                pl.when(by_cycle).then(usage - pl.col("spread") + pl.col("target")).otherwise(usage)
            )
            lacking = days.filter(by_cycle, pl.col("target").is_null()).group_by("group")
            self.holds.append(
                lacking.agg(**day_range()).select("group", cause("no_target", **DAYS))
            )
        gas = pl.col("delivered") - pl.col("retained") + pl.col("traded")
        days = with_trades(days, self.facts.trades)
        return days.with_columns(daily_usage=usage, daily_imbalance=gas - usage)

    def _monthly(
        self, nets: pl.DataFrame, tariff: Tariff, terms: BalancingTerms
    ) -> list[pl.DataFrame]:
        cases = [(nets, terms.cashout, "cashout", "Cash-out", "15")]
        if terms.ofo_cashout:
            side = pl.when(pl.col("net") < 0).then(pl.lit("short")).otherwise(pl.lit("long"))
            nets = nets.with_columns(side=side)
            forbidden = pl.concat(
                self.bound.filter(forbids(each)).select("group", side=pl.lit(each))
                for each in ("short", "long")
            )
            against = nets.join(forbidden, on=["group", "side"], how="semi")
            ordered = nets.join(forbidden, on="group", how="semi")
            along = ordered.join(against, on="group", how="anti")
            in_ofo_month = ("ofo_cashout", "Cash-out in an OFO month", "16")
            cases = [
                (nets.join(forbidden, on="group", how="anti"), *cases[0][1:]),
                (along, terms.cashout, *in_ofo_month),
                (against, terms.ofo_cashout, *in_ofo_month),
            ]
        cashed = []
        for own, table, code, title, rule in cases:
            if own.is_empty():
                continue
            within: bool | None = False
            if table.system_band_pct:
                figure = self._system(tariff, terms, nets, own)
                band = table.system_band_pct.scaled(units.PERCENT)
                within = None if figure is None else abs(figure) <= band
            own = own.with_columns(system_within=bool(within))
            cashed += self._cash_out(own, table, terms, code, pl.lit(title), rule)
        return cashed

    def _system(
        self, tariff: Tariff, terms: BalancingTerms, totals: pl.DataFrame, waiting: pl.DataFrame
    ) -> int | None:
        figure, missing = system_imbalance(
            self.facts, tariff, terms, Month.of(self.last_day), totals
        )
        if figure is not None:
            self.system[tariff.id] = figure
        if missing is not None:
            self.holds.append(waiting.select("group", missing))
        return figure

    def _keep_issued_carry(self, totals: pl.DataFrame, terms: BalancingTerms) -> pl.DataFrame:
        """Rule 31: what an issued month carried out stays, and the change is settled at par."""
        change = pl.col("carried_out") - pl.col("issued")
        changed = totals.filter(change != 0)
        if changed.is_empty():
            return totals
        quote = par_quote(terms.cashout, terms.cashout.price, terms, self.prices, self.last_day)
        if quote.price is None:
            self.holds.append(changed.select("group", cause=pl.lit(quote.missing, Cause)))
            return totals
        bounds = [tier.up_to_pct for tier in terms.cashout.carrying]
        self.lines.append(
            lines(
                changed,
                "group",
                code="carry_correction",
                description="Change in the imbalance that was carried to the next month",
                quantity=-change,
                unit="Dth",
                rate=quote.price,
                rule="31",
                citation=cite([*bounds, *quote.figures, terms.retention.percent]),
                working=words(
                    "Carried as issued ", dth("issued"), "; as now known ", dth("carried_out")
                ),
                par_rate=quote.price,
            )
        )
        return totals.with_columns(
            cashed_out=pl.col("cashed_out") + change.fill_null(0),
            carried_out=pl.coalesce("issued", "carried_out"),
        )


def _day_nets(days: pl.DataFrame) -> pl.DataFrame:
    return days.select(
        *("group", "net", *BASIS_COLUMNS.values()),
        from_day="gas_day",
        to_day="gas_day",
        may_carry=True,
        system_within=False,
        estimated="rests_on_estimate",
    )


def _less(totals: pl.DataFrame, cashed: list[pl.DataFrame]) -> pl.DataFrame:
    return totals.join(pl.concat(cashed).group_by("group").sum(), on="group")
