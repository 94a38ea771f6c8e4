"""The groups' half of a month, which is all that a position or a credit check needs."""

from dataclasses import dataclass
from functools import cache

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.core import spans
from balancing.rules.core.causes import as_findings
from balancing.rules.core.lines import COLUMNS
from balancing.rules.enrollment.defaults import GroupStatus
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.scope import NO_ISSUED_CARRY
from balancing.rules.statements.banks import bank_limits
from balancing.rules.statements.carry import StatementMonth
from balancing.tariff.book import TariffBook

_POSITIONS = (
    *("group", "gas_day", "nominated", "delivered", "retained", "usage"),
    *("delivery_imbalance", "usage_imbalance", "spread", "estimated"),
)


@dataclass(frozen=True)
class SettledGroups:
    """`Settlement` describes the frames."""

    statements: pl.DataFrame
    balances: pl.DataFrame
    positions: pl.DataFrame
    banks: pl.DataFrame
    system: pl.DataFrame
    findings: pl.DataFrame


def settle_groups(inputs: MonthInputs) -> SettledGroups:
    if inputs.groups is not None and not inputs.groups:
        return _no_groups()
    groups = inputs.statement_month
    failures = inputs.status.failures.drop("set_aside")
    figures = sorted(groups.system.items())
    return SettledGroups(
        *_statements(groups, inputs.books, inputs.status),
        positions=groups.positions.select(_POSITIONS)
        .join(failures, on=["group", "gas_day"], how="left", maintain_order="left")
        .with_columns(pl.col("failure").fill_null(0)),
        banks=bank_limits(groups.measures, groups.totals),
        system=pl.DataFrame(
            [(tariff, inputs.month.first_day, figure) for tariff, figure in figures],
            schema={"tariff": pl.String, "month": pl.Date, "imbalance_pct": pl.Int64},
            orient="row",
        ),
        findings=pl.concat(
            [as_findings(groups.holds, "group", "statement"), as_findings(groups.warnings, "group")]
        ),
    )


@cache
def _no_groups() -> SettledGroups:
    """For one meter's bill, where finding that there is no statement would take a fifth longer."""
    nothing = (Facts.of({}), TariffBook({}, {}, {}, {}, {}), Month(2000, 1), None, NO_ISSUED_CARRY)
    return settle_groups(MonthInputs(*nothing, estimate=False, bills=False, groups=None))


def _statements(
    groups: StatementMonth, books: pl.DataFrame, status: GroupStatus
) -> tuple[pl.DataFrame, pl.DataFrame]:
    totals = groups.totals.join(groups.holds, on="group", how="anti")
    lines = (
        groups.lines.join(
            totals.select("group", "supplier", "tariff"), on="group", maintain_order="left"
        )
        .select("group", "supplier", "tariff", *COLUMNS, "par_rate")
        .sort("group", maintain_order=True)
    )
    # A default starts the count again, even one that is set aside or waits to be confirmed.
    third_days = pl.concat([status.defaults, status.unconfirmed.drop("unnominated")])
    running = status.failures.filter(~pl.col("set_aside")).join(
        third_days, left_on=["group", "gas_day"], right_on=["group", "third_day"], how="anti"
    )
    eve = running.select("group", "failure", from_day=spans.shifted("gas_day", 1))
    balances = (
        totals.join(lines.group_by("group").agg(pl.sum("amount")), on="group", how="left")
        .join(eve, on=["group", "from_day"], how="left")
        .join(
            books.select("group", "failure_days", from_day="opens"),
            on=["group", "from_day"],
            how="left",
        )
        .select(
            *("group", "supplier", "tariff"),
            pl.col("from_day").alias("first_day"),
            pl.col("to_day").alias("last_day"),
            *("carried_in", "nominated", "delivered", "retained", "usage", "bought", "sold"),
            *("cashed_out", "carried_out"),
            pl.coalesce("failure_days", "failure", 0),
            "estimated",
            pl.col("amount").fill_null(0),
        )
    )
    return lines, balances.sort("group")
