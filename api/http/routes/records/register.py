"""Groups and meters, their positions and their usage."""

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, MonthIn, Search, Text, ThermsIn
from balancing.services.core.access import ADMIN, ROLES, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.positions import daily_positions, meter_usage, month_to_date
from balancing.services.records import changes, register
from balancing.services.records.register import Group, Meter, SavedGroup, SavedMeter
from balancing.services.settlement.lines import PositionDay

router = new_router("Groups and meters")


class GroupBody(Body):
    supplier: Id
    tariff: Id
    external: bool = False
    effective: Day | None = None
    reason: Text | None = None


class MeterBody(Body):
    customer: Id
    rate: Id
    meter_group: Id | None = None
    amr: bool = False
    base_load: ThermsIn | None = None
    first_day: Day | None = None
    last_day: Day | None = None
    fluctuating: bool = False
    tax_exempt: bool = False
    late_charge_exempt: bool = False
    effective: Day | None = None
    reason: Text | None = None


class MoveOutBody(Body):
    last_day: Day
    next_customer: Id | None = None
    first_day: Day | None = None
    end_enrollment: bool = True


class MoveInBody(Body):
    customer: Id
    first_day: Day


@router.get("/groups")
@allow(SUPPLIER, *STAFF)
def list_groups(
    ctx: Ctx, caller: Who, paging: Paged, search: Search | None = None, supplier: Id | None = None
) -> Page[Group]:
    return register.list_groups(ctx, caller, paging, search=search, supplier=supplier)


@router.get("/groups/{group}")
@allow(SUPPLIER, *STAFF)
def get_group(ctx: Ctx, caller: Who, group: Id) -> Group:
    return register.get_group(ctx, caller, group)


@router.put("/groups/{group}")
@allow(ADMIN)
def save_group(ctx: Ctx, caller: Who, group: Id, body: GroupBody) -> SavedGroup:
    """Add a group, or change it from `effective`. With none, it corrects the undated row."""
    given = Group(group, body.supplier, body.tariff, body.external, body.effective)
    return register.save_group(ctx, caller, given, body.reason)


@router.get("/groups/{group}/history")
@allow(*STAFF)
def group_history(ctx: Ctx, caller: Who, group: Id) -> list[Group]:
    """Oldest first. Each row holds until the next."""
    return register.group_history(ctx, caller, group)


@router.get("/groups/{group}/positions")
@allow(SUPPLIER, *STAFF)
def position_days(
    ctx: Ctx, caller: Who, group: Id, month: MonthIn, estimate: bool = True
) -> list[PositionDay]:
    """The month's days. What is not known is null."""
    return month_to_date.position_days(ctx, caller, group, month, estimate=estimate)


@router.get("/groups/{group}/statement")
@allow(SUPPLIER, *STAFF)
def live_statement(
    ctx: Ctx,
    caller: Who,
    group: Id,
    month: MonthIn,
    as_of: Day | None = None,
    estimate: bool = True,
) -> month_to_date.Position:
    """What the month would cost if it closed today, line by line. Nothing is issued."""
    return month_to_date.position(ctx, caller, group, month, as_of=as_of, estimate=estimate)


@router.get("/positions")
@allow(SUPPLIER, *STAFF)
def latest_positions(
    ctx: Ctx, caller: Who, paging: Paged, gas_day: Day | None = None
) -> Page[daily_positions.DayEnd]:
    """Each group's month so far, as the daily job found it."""
    return daily_positions.latest_positions(ctx, caller, paging, gas_day)


@router.get("/meters")
@allow(*ROLES)
def list_meters(
    ctx: Ctx,
    caller: Who,
    paging: Paged,
    search: Search | None = None,
    group: Id | None = None,
    customer: Id | None = None,
    rate: Id | None = None,
) -> Page[Meter]:
    return register.list_meters(
        ctx, caller, paging, search=search, group=group, customer=customer, rate=rate
    )


@router.get("/meters/{meter}")
@allow(*ROLES)
def get_meter(ctx: Ctx, caller: Who, meter: Id) -> Meter:
    return register.get_meter(ctx, caller, meter)


@router.put("/meters/{meter}")
@allow(ADMIN)
def save_meter(ctx: Ctx, caller: Who, meter: Id, body: MeterBody) -> SavedMeter:
    """Add a meter, or change it from `effective`. With none, it corrects the undated row."""
    given = Meter(meter, **{name: value for name, value in body if name != "reason"})
    return register.save_meter(ctx, caller, given, body.reason)


@router.get("/meters/{meter}/history")
@allow(*STAFF)
def meter_history(ctx: Ctx, caller: Who, meter: Id) -> list[Meter]:
    """Oldest first. Each row holds until the next."""
    return register.meter_history(ctx, caller, meter)


@router.post("/meters/{meter}/move-out")
@allow(SETTLEMENT)
def move_out(ctx: Ctx, caller: Who, meter: Id, body: MoveOutBody) -> SavedMeter:
    """End the customer's service with `last_day`, which gives it a final bill."""
    return changes.move_out(ctx, caller, meter, **dict(body))


@router.post("/meters/{meter}/move-in")
@allow(SETTLEMENT)
def move_in(ctx: Ctx, caller: Who, meter: Id, body: MoveInBody) -> SavedMeter:
    return changes.move_in(ctx, caller, meter, body.customer, body.first_day)


@router.get("/meters/{meter}/usage")
@allow(*ROLES)
def daily_usage(
    ctx: Ctx, caller: Who, meter: Id, first_day: Day, last_day: Day, paging: Paged
) -> Page[meter_usage.UsageDay]:
    """A customer gets only its own days, and a supplier those enrolled with it."""
    return meter_usage.daily_usage(ctx, caller, meter, first_day, last_day, paging)


@router.get("/meters/{meter}/intervals")
@allow(*ROLES)
def intervals(
    ctx: Ctx, caller: Who, meter: Id, first_day: Day, last_day: Day, paging: Paged
) -> Page[meter_usage.Interval]:
    return meter_usage.intervals(ctx, caller, meter, first_day, last_day, paging)
