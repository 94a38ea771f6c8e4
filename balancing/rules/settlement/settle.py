"""Settling a month: the one function that files, database, API and what-ifs all call."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import polars as pl

from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.bills.billing import BILL_HOLDS
from balancing.rules.bills.month_bills import PART_LINES, Bills
from balancing.rules.bills.month_bills import bills as month_bills
from balancing.rules.bills.parts import final_bills
from balancing.rules.core import spans
from balancing.rules.core.causes import as_findings
from balancing.rules.core.lines import COLUMNS
from balancing.rules.enrollment.defaults import GroupStatus
from balancing.rules.settlement import month_warnings, scope
from balancing.rules.settlement.absence import Absence
from balancing.rules.settlement.missing_inputs import missing_inputs
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.result import Settlement, listed
from balancing.rules.settlement.unread_inputs import unread_inputs
from balancing.rules.statements.banks import bank_limits
from balancing.rules.statements.carry import StatementMonth
from balancing.rules.statements.suppliers import carries_taken_over
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

_POSITIONS = (
    *("group", "gas_day", "nominated", "delivered", "retained", "usage"),
    *("delivery_imbalance", "usage_imbalance", "spread", "estimated"),
)
_DAYS = ("meter", "first_day", "last_day")
_BILL_HEAD = ("meter", "customer", "rate_id", "first_day", "last_day")


def settle(
    facts: Facts,
    book: TariffBook,
    month: Month,
    *,
    as_of: date | None = None,
    estimate: bool = False,
    issued_carry: pl.DataFrame | None = None,
    bills: bool = True,
) -> Settlement:
    """Every statement and bill of a month, and what had to be held.

    `issued_carry` (group, month, carried_out) is what issued months carried out, which stays.
    A tariff's system-wide figure comes from the groups in `facts` unless `facts.system` has it,
    so whoever leaves out some of that tariff's groups must supply the figure.
    """
    if as_of and as_of < month.first_day:
        raise Refused("as_of_before_month", f"The as-of day {as_of} is before {month} starts.")
    as_of = as_of if as_of and as_of <= month.last_day else None
    carry = scope.NO_ISSUED_CARRY if issued_carry is None else issued_carry
    inputs = MonthInputs(facts, book, month, as_of, carry, estimate, bills)
    # Groups take many small steps and meters a few large ones, so together they fill the cores.
    with ThreadPoolExecutor(1) as aside:
        watching = aside.submit(lambda: inputs.status)
        books, usage, status = inputs.books, inputs.usage, watching.result()
        absence, group_books = inputs.absence, inputs.group_books
        settling = aside.submit(group_books.settle, month, inputs.first_months)
        lacking = aside.submit(missing_inputs, inputs)
        billed = (
            month_bills(facts, usage, inputs.sources, inputs.last_day, lambda: inputs.prices)
            if bills
            else _no_bills(usage)
        )
        billed = _without_doubtful(billed, absence, usage, month)
        bill_lines, periods = _bills(billed, usage)
        groups = settling.result()
    statements, balances = _statements(groups, books, status)
    defaults = status.defaults.filter(pl.col("third_day") >= month.first_day)
    final = final_bills(usage.meter_index, billed.periods)
    findings = [
        as_findings(groups.holds, "group", "statement"),
        as_findings(usage.meter_index.attach(billed.holds, "meter"), "meter", "bill"),
        as_findings(usage.meter_index.attach(billed.warnings, "meter"), "meter"),
        as_findings(groups.warnings, "group"),
        unread_inputs(inputs),
        lacking.result(),
        absence.warnings(periods.select(_DAYS), month, inputs.last_day),
        month_warnings.about_groups(facts, month, books, status, defaults),
        month_warnings.about_fixed_bills(facts, status.enrollments, bill_lines, final, month),
        as_findings(carries_taken_over(facts.groups, balances, month), "group"),
    ]
    return Settlement(
        month=month,
        as_of=as_of,
        statements=statements,
        bills=bill_lines,
        balances=balances,
        periods=periods,
        final_bills=final,
        banks=bank_limits(groups.measures, groups.totals),
        positions=groups.positions.select(_POSITIONS)
        .join(
            status.failures.drop("set_aside"),
            on=["group", "gas_day"],
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("failure").fill_null(0)),
        defaults=defaults,
        enrollments=status.enrollments,
        system=pl.DataFrame(
            [(tariff, month.first_day, figure) for tariff, figure in sorted(groups.system.items())],
            schema={"tariff": pl.String, "month": pl.Date, "imbalance_pct": pl.Int64},
            orient="row",
        ),
        **listed(pl.concat(findings)),
        assumed=month_warnings.assumed_figures(book, balances, periods),
    )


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


def _without_doubtful(billed: Bills, absence: Absence, usage: Usage, month: Month) -> Bills:
    periods = usage.meter_index.attach(billed.periods, "meter").select(_DAYS)
    holds = absence.bill_holds(periods, month)
    if holds.is_empty():
        return billed
    return billed.holding(usage.meter_index.numbered(holds).select("m", "cause"))


def _no_bills(usage: Usage) -> Bills:
    none = pl.DataFrame(schema=BILL_HOLDS)
    return Bills(usage.between(usage.reads.clear()), pl.DataFrame(schema=PART_LINES), none, none)


def _bills(billed: Bills, usage: Usage) -> tuple[pl.DataFrame, pl.DataFrame]:
    row = billed.periods["m"].search_sorted(billed.lines["m"], "left") + billed.lines["part"]
    order = row.to_frame("row").select(pl.arg_sort_by("row", maintain_order=True)).to_series()
    columns = billed.lines.drop("m", "part").with_columns(row=row)
    # Sorting the frame would hold two more copies of every column at once.
    with ThreadPoolExecutor(2) as pool:
        lines = pl.DataFrame(list(pool.map(lambda c: c.rechunk().gather(order), columns)))
    periods = usage.meter_index.on(billed.periods, "first_day", "meter", "customer", "rate_id")
    heads = periods.select(_BILL_HEAD)[lines["row"]]
    totals = lines.set_sorted("row").group_by("row").agg(pl.sum("amount"))
    periods = periods.with_row_index("row").join(totals, "row", "left", maintain_order="left")
    return (
        heads.hstack(lines.drop("row")),
        periods.select(*_BILL_HEAD, "therms", "estimated", pl.col("amount").fill_null(0)),
    )
