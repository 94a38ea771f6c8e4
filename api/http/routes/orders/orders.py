"""Flow orders and curtailments."""

from typing import Any, Literal

from pydantic import Field, model_validator

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, LocalOrMoment, MonthIn, PercentIn, Text, ThermsIn
from balancing.services.core.access import CONTROL, CUSTOMER, ROLES, STAFF, SUPPLIER, Caller
from balancing.services.core.context import Context
from balancing.services.core.paging import Page, shaped
from balancing.services.orders import amending, calls, compliance, declaring, review, viewing
from balancing.services.orders.announcing import Announced
from balancing.services.orders.records import OrderView, WholeOrder

router = new_router("Orders")
Kind = Literal["ofo_economic", "ofo_noneconomic", "curtailment"]


class _Terms(Body):
    direction: Literal["short", "long", "both"] | None = None
    tolerance_pct: PercentIn | None = None
    limit_therms: ThermsIn | None = None
    per: Literal["hour", "day"] | None = None
    stage: Id | None = None
    starts_at: LocalOrMoment | None = None
    reason: Text | None = None


class OrderBody(_Terms):
    """A row of orders.csv. The server sets `order` and `notified_at`, whatever is sent.

    With the lists, it is one order for everyone that they name.
    """

    kind: Kind
    tariff: Id | None = None
    group: Id | None = None
    meter: Id | None = None
    tariffs: list[Id] = Field(default_factory=list)
    groups: list[Id] = Field(default_factory=list)
    meters: list[Id] = Field(default_factory=list)
    zones: list[Id] = Field(default_factory=list)
    ends_at: LocalOrMoment | None = None

    @model_validator(mode="before")
    @classmethod
    def _as_a_row(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if v != "" and k not in ("order", "notified_at")}


class ChangeBody(_Terms):
    kind: Kind | None = None

    def change(
        self, ctx: Context, caller: Caller, order: str, *, cut_human_needs: bool = True
    ) -> Announced:
        to = shaped(amending.OrderChange, dict(self))
        return amending.change(
            ctx, caller, order, to, self.starts_at, self.reason, cut_human_needs=cut_human_needs
        )


class ExtendBody(Body):
    ends_at: LocalOrMoment | None
    reason: Text | None = None


class EndBody(Body):
    ends_at: LocalOrMoment | None = None
    reason: Text | None = None


@router.post("/orders", status_code=201)
@allow(CONTROL)
def declare_order(ctx: Ctx, caller: Who, body: OrderBody) -> Announced:
    """With no `starts_at`, it starts as early as it may. A refusal gives `earliest_start`."""
    return declaring.declare(ctx, caller, declaring.OrderRequest(**dict(body)))


@router.post("/order-previews")
@allow(CONTROL)
def preview_order(ctx: Ctx, caller: Who, paging: Paged, body: OrderBody) -> declaring.Preview:
    """Whom the order would reach and from when it would be effective. Nothing is declared."""
    return declaring.preview(ctx, caller, declaring.OrderRequest(**dict(body)), paging)


@router.get("/orders")
@allow(*ROLES)
def list_orders(
    ctx: Ctx, caller: Who, paging: Paged, current: bool = False, tariff: Id | None = None
) -> Page[OrderView]:
    """The rows of `orders`. Those of an order for several have its name in `part_of`."""
    return viewing.list_orders(ctx, caller, paging, current=current, tariff=tariff)


@router.get("/whole-orders")
@allow(*ROLES)
def list_whole_orders(
    ctx: Ctx, caller: Who, paging: Paged, current: bool = False
) -> Page[WholeOrder]:
    """One item for each act of gas control, with its rows as `parts`."""
    return viewing.list_whole_orders(ctx, caller, paging, current=current)


@router.get("/orders/{order}")
@allow(*ROLES)
def get_order(ctx: Ctx, caller: Who, order: Id) -> viewing.OrderDetail:
    return viewing.get_order(ctx, caller, order)


@router.post("/orders/{order}/extend")
@allow(CONTROL)
def extend_order(ctx: Ctx, caller: Who, order: Id, body: ExtendBody) -> Announced:
    """An `ends_at` of null means until further notice."""
    return amending.extend(ctx, caller, order, body.ends_at, body.reason)


@router.post("/orders/{order}/change", status_code=201)
@allow(CONTROL)
def change_order(ctx: Ctx, caller: Who, order: Id, body: ChangeBody) -> Announced:
    """Ends this order and gives the linked one that takes over. One in parts keeps its name."""
    return body.change(ctx, caller, order)


@router.post("/orders/{order}/end")
@allow(CONTROL)
def end_order(ctx: Ctx, caller: Who, order: Id, body: EndBody | None = None) -> Announced:
    body = body or EndBody()
    return amending.end(ctx, caller, order, body.ends_at, body.reason)


@router.post("/orders/{order}/acknowledge")
@allow(SUPPLIER, CUSTOMER)
def acknowledge_order(ctx: Ctx, caller: Who, order: Id) -> WholeOrder:
    return viewing.acknowledge_order(ctx, caller, order)


@router.get("/orders/{order}/recipients")
@allow(*STAFF)
def order_recipients(
    ctx: Ctx, caller: Who, order: Id, paging: Paged, to_phone: bool = False
) -> calls.Recipients:
    """`to_phone` gives the call list."""
    return calls.recipients(ctx, caller, order, paging, to_phone=to_phone)


@router.get("/orders/{order}/meters")
@allow(*ROLES)
def curtailed_meters(ctx: Ctx, caller: Who, order: Id, paging: Paged) -> Page[compliance.MeterUse]:
    return compliance.meter_use(ctx, caller, order, paging)


@router.get("/orders/{order}/groups")
@allow(SUPPLIER, *STAFF)
def bound_groups(
    ctx: Ctx, caller: Who, order: Id, paging: Paged, month: MonthIn | None = None
) -> Page[compliance.GroupDay]:
    return compliance.group_days(ctx, caller, order, paging, month=month)


@router.get("/charges-to-review")
@allow(*STAFF)
def charges_to_review(
    ctx: Ctx, caller: Who, month: MonthIn, paging: Paged
) -> Page[review.ChargeToReview]:
    """The month's charges under orders to someone who was not reached in time."""
    return review.charges_to_review(ctx, caller, month, paging)
