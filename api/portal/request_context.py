"""One request for a page: who asks, what they sent, and the ways to answer."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from api.http.fields import Search
from api.portal import protection
from api.portal.clocks import clock_for
from api.portal.forms import Form
from api.portal.links import link, local
from api.portal.rendering import render
from balancing.gasday import GasClock, Month
from balancing.services.core.access import Caller, NotSignedIn
from balancing.services.core.context import Context
from balancing.services.core.paging import Item, Page, Paging, page_of
from balancing.services.notices import channels
from balancing.services.notices.inbox import list_notices
from balancing.services.parties.names import known_as
from balancing.services.positions.suggestions import tomorrow
from balancing.services.records.examples import unused_examples

ROWS = 50
LONGEST_MESSAGE = 400  # it travels in a cookie
_PARTIES = ("account", "party")  # fields that can hold an id of any kind


@dataclass
class RequestContext:
    request: Request
    user: Caller | None
    secret: str  # of the sign-in, or else of the visitor's cookie
    ctx: Context
    owing: Caller | None = None  # no `user` yet, for want of the second factor that its role needs
    form: Form = field(default_factory=Form)
    _names: dict[tuple[str, str], str] = field(default_factory=dict)
    _rows: list[object] = field(default_factory=list)

    @property
    def caller(self) -> Caller:
        if self.user is None:
            raise NotSignedIn("Sign in first.")
        return self.user

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    @property
    def csrf(self) -> str:
        return protection.csrf_token(self.secret)

    @cached_property
    def now(self) -> datetime:
        return self.ctx.now()

    @cached_property
    def clock(self) -> GasClock:
        return clock_for(self.ctx, self.user)

    @property
    def gas_day(self) -> date:
        return self.clock.gas_day(self.now)

    @property
    def tomorrow(self) -> date:
        return tomorrow(self.clock, self.now)

    @property
    def month(self) -> Month:
        return Month.of(self.gas_day)

    @cached_property
    def unread(self) -> int:
        return list_notices(self.ctx, self.caller, Paging(1), unacknowledged=True).total

    @cached_property
    def alarms(self) -> list[channels.Alarm]:
        return channels.alarms(self.ctx, self.caller)

    @cached_property
    def hidden_examples(self) -> set[str]:
        """The example tariffs that are not in use, unless the address asks to see them."""
        return set() if "examples" in self.request.query_params else unused_examples(self.ctx)

    def in_sight(self, ids: Collection[str]) -> list[str]:
        """Tariffs or rates to choose from. With nothing else to choose, the examples show."""
        return [name for name in ids if name not in self.hidden_examples] or list(ids)

    def name_of(self, kind: str, id_: str) -> str:
        """What people call a supplier, a customer or a meter; or else its id."""
        if (kind, id_) not in self._names:
            beside = (getattr(row, name, None) for row in self._rows for name in (kind, *_PARTIES))
            ids = {id_, *(each for each in beside if isinstance(each, str))}
            self._names |= {(kind, i): name for i, name in known_as(self.ctx, kind, ids).items()}
        return self._names[kind, id_]

    def listing(self, rows: Iterable[object]) -> list[object]:
        """The rows of a table. When one is asked for its name, all of theirs are looked up."""
        self._rows = list(rows)
        return self._rows

    @property
    def is_fetched(self) -> bool:
        """Whether a page's script asks, and not the person."""
        return "x-refresh" in self.request.headers

    @property
    def waits(self) -> bool:
        """Whether slow parts are to be worked out now. See the `later` macro."""
        is_posted = self.request.method == "POST"  # its address could not be fetched again
        return self.is_fetched or is_posted or "wait" in self.request.query_params

    def offers(self, address: str, method: str = "GET") -> bool:
        """Whether to show a link or a form that a read-only user may be refused."""
        if not (self.user and self.user.is_read_only):
            return True
        menu = self.request.app.state.menu
        return bool(menu.offers(self.user, method, urlsplit(address).path))

    def here(self, **changes: object) -> str:
        """This page's address, with some of its query changed."""
        return link(self.request.url.path, **{**self.request.query_params, **changes})

    def show(self, template: str, status: int | None = None, /, **values: Any) -> Response:
        message = "" if self.is_fetched else protection.cookie(self.request, protection.MESSAGE)
        page = render(self, template, {"message": message, **values})
        response = HTMLResponse(page, status or (422 if self.form.failed else 200))
        if message:
            protection.set_cookie(self.request, response, protection.MESSAGE, "")
        return response

    def done(self, address: str, message: str = "") -> Response:
        """Go on to a page, which shows the message once."""
        response = RedirectResponse(address, 303)
        if message:
            shown = message[:LONGEST_MESSAGE]
            protection.set_cookie(self.request, response, protection.MESSAGE, shown)
        return response

    def back(self, otherwise: str, message: str = "") -> Response:
        """`done`, to the page that an `action` button was on."""
        return self.done(local(self.form.get("back"), otherwise), message)


@dataclass(frozen=True)
class Listing:
    """What the `search` and `pager` macros ask for."""

    search: str | None
    paging: Paging

    def of(self, items: Sequence[Item]) -> Page[Item]:
        return page_of(items, self.paging)


async def _request_context(request: Request) -> RequestContext:
    req: RequestContext = request.state.req
    return req


async def _listing(
    search: Search | None = None, page: Annotated[int, Query(ge=1, le=10**7)] = 1
) -> Listing:
    return Listing(search or None, Paging(ROWS, (page - 1) * ROWS))


Req = Annotated[RequestContext, Depends(_request_context)]
Listed = Annotated[Listing, Depends(_listing)]
