"""Billing customers, at supply rates, for gas used beyond a departed supplier's deliveries."""

from datetime import date

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import DAY, Month
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.invoicing.invoices import rate_terms
from balancing.rules.receivables.debt_share import debt_shares, undelivered_charges
from balancing.services.core.context import Context
from balancing.store.frames import read_frame
from balancing.store.runs import BALANCES, DOCUMENTS, LINES, Filter
from balancing.tariff.balancing import CASH_OUTS
from balancing.tariff.charges import SupplyCharge


def undelivered_gas_charges(
    ctx: Context, session: Session, facts: Facts, group: str, month: Month, unpaid: int, dated: date
) -> pl.DataFrame:
    """Rows of charges. Gas whose cash-out the supplier has paid for is not billed again."""
    theirs = Filter(month, holder="supplier", party=group).conditions(DOCUMENTS)
    ids = sa.select(DOCUMENTS.c.id).where(*theirs)
    latest = BALANCES.select().where(BALANCES.c.document_id.in_(ids))
    short = -read_frame(session, latest).sort("document_id")["cashed_out"][-1]
    lines = sa.select(LINES.c.amount).where(
        LINES.c.document_id.in_(ids), LINES.c.code.in_(CASH_OUTS)
    )
    cash_out = sum(session.connection().scalars(lines))
    if short <= 0 or cash_out <= 0:
        raise Refused("not_short", f"Group {group} was not cashed out short for {month}.")
    debt = min(unpaid, cash_out)
    shares = debt_shares(facts, ctx.book, group, month, month, debt)
    yesterday = ctx.today() - DAY
    status = group_status(facts, ctx.book, min(dated, yesterday))
    stays = status.enrollments.filter(pl.col("last_day") >= dated, pl.col("first_day") <= dated)
    for meter in stays.filter(group=group).join(shares, "meter", "semi")["meter"].head(1):
        raise Refused(
            "still_supplied",
            f"Meter {meter} is still in group {group} on {dated}. Its customer can be billed for"
            " the gas only after the supplier has left.",
        )
    rates = pl.Series("rate", _supply_rates(ctx, session, shares["meter"].to_list(), month))
    gas = units.divide(short * debt, cash_out)
    return undelivered_charges(shares.with_columns(rates), group, month, gas, dated)


def _supply_rates(ctx: Context, session: Session, meters: list[str], month: Month) -> list[int]:
    """Each meter's, under the rate of its bill for the month, or else of its nearest bill."""
    bills = sa.select(*DOCUMENTS.c["id", "party", "month", "schedule"]).where(
        *Filter(holder="customer").conditions(DOCUMENTS),
        DOCUMENTS.c.month.between((month - 1).first_day, (month + 1).first_day),
    )
    nearest_last = read_frame(session, bills).sort(pl.col("month") == month.first_day, "id")
    billed_on = dict(nearest_last.select("party", "schedule").rows())
    if lacking := [meter for meter in meters if meter not in billed_on]:
        raise Refused("not_issued", f"Meter {lacking[0]} has no bill for {month}. Issue it first.")
    rates = {rate: _supply_rate(ctx, rate, month) for rate in {billed_on[each] for each in meters}}
    return [rates[billed_on[meter]] for meter in meters]


def _supply_rate(ctx: Context, rate: str, month: Month) -> int:
    for charge in rate_terms(ctx.book, rate, month.last_day).charges.values():
        if isinstance(charge, SupplyCharge) and charge.prices_undelivered_gas:
            if figure := charge.rate or charge.monthly.get(str(month)):
                return figure.scaled(units.RATE)
            raise Refused("no_monthly_rate", f"Rate {rate} has no supply rate for {month}.")
    raise Refused(
        "not_in_tariff", f"Rate {rate} gives no right to bill for gas used beyond deliveries."
    )
