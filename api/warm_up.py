"""What the first person to open each page of a new server would otherwise wait for."""

import gc
import importlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sqlalchemy as sa

from api.portal.rendering import environment
from balancing.documents.print_model import Party
from balancing.errors import CitygateError
from balancing.gasday import DAY, Month
from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.core.paging import Paging
from balancing.services.documents.downloads import explain_draft, explain_issued
from balancing.services.documents.issued_documents import list_documents
from balancing.services.enrollment.default_watch import groups_at_risk
from balancing.services.enrollment.listing import list_enrollments
from balancing.services.orders.event_report import event_report
from balancing.services.orders.scope import choices
from balancing.services.orders.viewing import list_whole_orders
from balancing.services.positions.board import board
from balancing.services.positions.forecasts import week_ahead
from balancing.services.positions.suggestions import suggest
from balancing.services.positions.system_balance import system_balance
from balancing.services.positions.upkeep import is_large
from balancing.services.records.examples import unused_examples
from balancing.services.records.register import list_meters
from balancing.services.settlement.issued import Filter
from balancing.store.cache import caching_loads
from jobs import stopping


def warm_up(ctx: Context) -> None:
    templates = environment()
    importlib.import_module("balancing.rules.forecast.group_use")
    for name in templates.list_templates(extensions=["html"]):
        templates.get_template(name)
    _attempt(lambda: _open_books(ctx.current()))
    gc.freeze()  # or a page would now and then wait for a collection to go through all this


@caching_loads()
def _open_books(ctx: Context) -> None:
    """Large tables are then counted and cached, and the pages' queries compiled. It only reads."""
    with ctx.db.read() as session:
        if not is_large(session):
            return
    _attempt(partial(unused_examples, ctx))
    for listing in (choices, list_meters, board, system_balance, week_ahead, groups_at_risk):
        _attempt(partial(listing, ctx, SYSTEM))
    as_of = ctx.today() - DAY
    for one in list_enrollments(ctx, SYSTEM).items[-1:]:
        _attempt(partial(suggest, ctx, SYSTEM, one.group))
        group, month = Party("group", one.group), Month.of(as_of)
        _attempt(partial(explain_draft, ctx, SYSTEM, group, month, as_of=as_of))
        for party in (one.group, one.meter):
            for document in list_documents(ctx, SYSTEM, Filter(party=party), Paging(1)).items:
                _attempt(partial(explain_issued, ctx, SYSTEM, document.number))
    orders = list_whole_orders(ctx, SYSTEM).items
    for order in [each for each in orders if each.kind == "curtailment"][:1]:
        _attempt(partial(event_report, ctx, SYSTEM, order.order))


def _attempt(work: Callable[[], object]) -> None:
    with suppress(CitygateError, sa.exc.OperationalError):  # the page will say what is wrong
        if not stopping.is_set():
            work()
