"""Asking about a payment that looks like a mistake. See the `question` macro."""

from collections.abc import Iterator
from contextlib import contextmanager

from api.portal import RequestContext
from balancing.services.receivables.payments import Doubtful

_ASKED_ABOUT = ("account", "holder", "amount", "paid_on", "reference")


@contextmanager
def asking(req: RequestContext) -> Iterator[None]:
    try:
        yield
    except Doubtful as doubt:
        req.form.errors["anyway"] = str(doubt)
        req.request.state.asked_about = _typed(req)


def is_answered(req: RequestContext) -> bool:
    """The answer holds only for the figures that were asked about."""
    return req.form.typed("anyway") == _typed(req)


def _typed(req: RequestContext) -> str:
    return "|".join(map(req.form.get, _ASKED_ABOUT))
