"""Gas control's view of all groups."""

from api.http import Ctx, Paged, Who, allow, new_router
from balancing.services.access import STAFF
from balancing.services.outlook.board import BoardRow, board
from balancing.services.paging import Page

router = new_router("Groups and meters")


@router.get("/board")
@allow(*STAFF)
def control_board(ctx: Ctx, caller: Who, paging: Paged) -> Page[BoardRow]:
    """Each group's nomination against its expected use, today and tomorrow; at risk first."""
    return board(ctx, caller, paging)
