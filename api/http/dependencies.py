"""What a route can ask for by annotation. These are async so that they need no thread."""

from typing import Annotated

from fastapi import Depends, Query, Request

from balancing.services.core.access import Caller
from balancing.services.core.context import Context
from balancing.services.core.paging import LARGEST_PAGE, PAGE_SIZE, Paging


async def _context(request: Request) -> Context:
    """The request's own, with the tariffs in force. Only the health checks have none."""
    context: Context = getattr(request.state, "ctx", request.app.state.context)
    return context


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _paging(
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = PAGE_SIZE,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Paging:
    return Paging(limit, offset)


Ctx = Annotated[Context, Depends(_context)]
Who = Annotated[Caller, Depends(_caller)]
Paged = Annotated[Paging, Depends(_paging)]
