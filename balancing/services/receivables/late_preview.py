"""The late charges that would be added now."""

from dataclasses import dataclass
from datetime import date

from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of, shaped
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.receivables.payment_queue import waiting_amount
from balancing.store.batches import Stamp


@dataclass(frozen=True)
class LateCharge:
    holder: str
    account: str
    document: str
    amount: Cents  # negative where an earlier charge would be corrected
    reason: str


@dataclass(frozen=True)
class LatePreview:
    charges: Page[LateCharge]
    amount: Cents
    unmatched: Cents  # payments in the queue, which may have been made in time


def preview_late_charges(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> LatePreview:
    require(caller, SETTLEMENT)
    entries = apply_late_charges(ctx.db, Stamp(caller.name, ctx.now()), dry_run=True)
    charges = [shaped(LateCharge, vars(entry)) for entry in entries]
    with ctx.db.read() as session:
        unmatched = waiting_amount(session, date.max)
    return LatePreview(page_of(charges, paging), sum(each.amount for each in charges), unmatched)
