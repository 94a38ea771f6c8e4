"""What the pages that add and correct a record share."""

from collections.abc import Callable

from api.http.fields import Body, Id
from api.portal import RequestContext
from balancing.errors import NotFound, Refused
from balancing.services.core.access import Caller
from balancing.services.core.context import Context


class _New(Body):
    id: Id


def new_id(req: RequestContext, find: Callable[[Context, Caller, str], object]) -> str:
    """The form's `id`. Saving also corrects, so adding must not take an id that is in use."""
    wanted = req.form.read(_New).id
    try:
        find(req.ctx, req.caller, wanted)
    except NotFound:
        return wanted
    raise Refused("taken", f"{wanted} is on record already. Open it to change it.")
