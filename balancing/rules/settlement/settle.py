"""Settling a month: the one function that files, database, API and what-ifs all call."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import polars as pl

from balancing.facts import Facts
from balancing.gasday import Month
from balancing.rules.bills.billing import BILL_HOLDS
from balancing.rules.bills.month_bills import PART_LINES, Bills
from balancing.rules.bills.month_bills import bills as month_bills
from balancing.rules.bills.parts import final_bills
from balancing.rules.core.causes import as_findings
from balancing.rules.settlement import month_warnings
from balancing.rules.settlement.absence import Absence
from balancing.rules.settlement.groups import settle_groups
from balancing.rules.settlement.missing_inputs import missing_inputs
from balancing.rules.settlement.month_inputs import MonthInputs
from balancing.rules.settlement.result import Settlement, listed
from balancing.rules.settlement.scope import NO_ISSUED_CARRY
from balancing.rules.settlement.unread_inputs import unread_inputs
from balancing.rules.statements.suppliers import carries_taken_over
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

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
    carry = NO_ISSUED_CARRY if issued_carry is None else issued_carry
    return settle_month(MonthInputs(facts, book, month, as_of, carry, estimate, bills, None))


def settle_month(inputs: MonthInputs, *, warn: bool = True) -> Settlement:
    """`settle`, for a caller that goes on to use what was worked out on the way.

    One that only prints or explains documents need not `warn`.
    """
    facts, book, month = inputs.facts, inputs.book, inputs.month
    # Groups take many small steps and meters a few large ones, so together they fill the cores.
    with ThreadPoolExecutor(1) as aside:
        watching = aside.submit(lambda: inputs.status)
        _, usage, status = inputs.books, inputs.usage, watching.result()
        absence, _ = inputs.absence, inputs.enrollments
        defaults = status.defaults.filter(pl.col("third_day") >= month.first_day)
        settling = aside.submit(settle_groups, inputs)
        checking = aside.submit(_input_warnings, inputs, defaults) if warn else None
        billed = (
            month_bills(facts, usage, inputs.sources, inputs.last_day, lambda: inputs.prices)
            if inputs.bills
            else _no_bills(usage)
        )
        billed = _without_doubtful(billed, absence, usage, month)
        bill_lines, periods = _bills(billed, usage)
        groups = settling.result()
    final = final_bills(usage.meter_index, billed.periods)
    findings = [
        groups.findings,
        as_findings(usage.meter_index.attach(billed.holds, "meter"), "meter", "bill"),
    ]
    if checking:
        findings += [
            checking.result(),
            as_findings(usage.meter_index.attach(billed.warnings, "meter"), "meter"),
            absence.warnings(periods.select(_DAYS), month, inputs.last_day),
            month_warnings.about_fixed_bills(facts, status.enrollments, bill_lines, final, month),
            as_findings(carries_taken_over(facts.groups, groups.balances, month), "group"),
        ]
    return Settlement(
        month=month,
        as_of=inputs.as_of,
        statements=groups.statements,
        bills=bill_lines,
        balances=groups.balances,
        periods=periods,
        final_bills=final,
        banks=groups.banks,
        positions=groups.positions,
        defaults=defaults,
        enrollments=status.enrollments,
        system=groups.system,
        **listed(pl.concat(findings)),
        assumed=month_warnings.assumed_figures(book, groups.balances, periods),
    )


def _input_warnings(inputs: MonthInputs, defaults: pl.DataFrame) -> pl.DataFrame:
    facts, month, books, status = inputs.facts, inputs.month, inputs.books, inputs.status
    about_groups = month_warnings.about_groups(facts, month, books, status, defaults)
    return pl.concat([unread_inputs(inputs), missing_inputs(inputs), about_groups])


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
