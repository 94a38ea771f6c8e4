"""The pages to send. One item that cannot be printed does not stop the others."""

import logging
from collections.abc import Collection

import sqlalchemy as sa

from balancing.documents.pdf.render import Page
from balancing.documents.print_model import Party
from balancing.errors import CitygateError, Refused
from balancing.gasday import Month
from balancing.services.core.context import Context
from balancing.services.documents import drafting, printing
from balancing.services.sending.dispatches import Item

_log = logging.getLogger("citygate.sending")


def pages_of(ctx: Context, items: Collection[Item]) -> dict[Item, list[Page] | str]:
    """Each one's pages, or why there are none."""
    invoices = {item: item.invoice for item in items if item.invoice}
    try:
        found: dict[Item, list[Page] | str] = {
            item: _draft_pages(ctx, item) for item in items if not item.invoice
        }
        pages = printing.sent_pages(ctx.db, list(invoices.values())) if invoices else []
        return found | dict(zip(invoices, pages, strict=True))
    except Exception as error:
        is_busy = isinstance(error, Refused) and error.reason == "database_busy"
        if is_busy or isinstance(error, sa.exc.OperationalError):
            raise  # that is no fault of the item's
        if len(items) > 1:
            return {item: pages_of(ctx, [item])[item] for item in items}
        if isinstance(error, CitygateError):
            return dict.fromkeys(items, str(error))
        _log.exception("An invoice could not be printed")
        return dict.fromkeys(items, "It could not be printed. The server's log says why.")


def _draft_pages(ctx: Context, item: Item) -> list[Page]:
    supplier = Party("supplier", item.account)
    draft = drafting.database_draft(ctx.db, ctx.book, Month.of(item.month), supplier, estimate=True)
    return printing.draft_pages(ctx.db, draft, supplier)
