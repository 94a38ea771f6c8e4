"""What a customer sees first: its account, and where each meter is and who supplies it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from balancing.errors import NotFound
from balancing.gasday import FOREVER
from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.paging import ALL_ROWS, Paging
from balancing.services.documents.issued_documents import InvoiceHead, list_invoices
from balancing.services.enrollment.listing import list_enrollments
from balancing.services.parties.directory import get_customer
from balancing.services.parties.sites import SiteRecord, sites_of
from balancing.services.settlement.issued import Filter
from balancing.store.ledger import owed_by


@dataclass(frozen=True)
class CustomerHome:
    account_number: str | None
    balance: int  # cents owed to the utility
    latest: InvoiceHead | None
    suppliers: dict[str, str]  # today's, by meter
    sites: dict[str, SiteRecord]


def customer_home(ctx: Context, caller: Caller, meters: Collection[str]) -> CustomerHome:
    """`meters` are those of the caller's own that are shown."""
    customer, today, number = caller.customer or "", ctx.today(), None
    with suppress(NotFound):  # it has no meter yet
        number = get_customer(ctx, caller, customer).account_number
    suppliers = {
        one.meter: one.supplier
        for one in list_enrollments(ctx, caller, ALL_ROWS).items
        if one.first_day <= today <= (one.last_day or FOREVER)
    }
    latest = next(iter(list_invoices(ctx, caller, Filter(), Paging(1)).items), None)
    with ctx.db.read() as session:
        balance = owed_by(session, "customer", customer)
        return CustomerHome(number, balance, latest, suppliers, sites_of(session, meters))
