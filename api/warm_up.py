"""What the first person to open each page of a new server would otherwise wait for."""

import importlib
import logging
from collections.abc import Callable
from functools import partial

from api.portal.rendering import environment
from balancing.documents.print_model import Party
from balancing.gasday import Month
from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.documents.downloads import explain_draft
from balancing.services.enrollment.listing import list_enrollments
from balancing.services.orders.scope import choices
from balancing.services.positions.board import board
from balancing.services.positions.suggestions import suggest
from balancing.services.positions.upkeep import is_large
from balancing.services.records.examples import unused_examples
from balancing.services.records.register import list_meters
from balancing.store.cache import caching_loads
from jobs import stopping

_log = logging.getLogger("citygate.server")


def warm_up(ctx: Context) -> None:
    templates = environment()
    importlib.import_module("balancing.rules.forecast.group_use")
    for name in templates.list_templates(extensions=["html"]):
        templates.get_template(name)
    _attempt(lambda: _open_books(ctx.current()))


@caching_loads()
def _open_books(ctx: Context) -> None:
    """Large tables are then counted and cached, and the pages' queries compiled. It only reads."""
    with ctx.db.read() as session:
        if not is_large(session):
            return
    _attempt(partial(unused_examples, ctx))
    for listing in (choices, list_meters, board):
        _attempt(partial(listing, ctx, SYSTEM))
    last_month = Month.of(ctx.today()) - 1
    for one in list_enrollments(ctx, SYSTEM).items[-1:]:
        _attempt(partial(suggest, ctx, SYSTEM, one.group))
        for party in (Party("group", one.group), Party("meter", one.meter)):
            _attempt(partial(explain_draft, ctx, SYSTEM, party, last_month, line=1))


def _attempt(work: Callable[[], object]) -> None:
    try:
        if not stopping.is_set():
            work()
    except Exception:  # the page itself will say what is wrong
        _log.debug("A step of warming up failed", exc_info=True)
