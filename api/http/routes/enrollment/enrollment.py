"""Enrolling, switching and returning meters, and what that depends on."""

from typing import Annotated, Literal

from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Day, Id, Serial, Text, ThermsIn
from balancing.services.core.access import CUSTOMER, ROLES, SETTLEMENT, STAFF
from balancing.services.core.paging import Page
from balancing.services.enrollment import contracts, move_views, moves, profiles
from balancing.services.enrollment.contracts import ContractView
from balancing.services.enrollment.eligibility import MoveEligibility
from balancing.services.enrollment.move_views import MoveView
from balancing.services.enrollment.moves import MoveRequest
from balancing.services.enrollment.profiles import Profile, ReadCycle

router = new_router("Enrollment")


class PreviewBody(Body):
    meter: Id
    group: Id | None = Field(description="Null returns the meter to company supply.")
    first_day: Day | None = None
    customer: Id | None = Field(None, description="A supplier must give it to enroll a meter.")


class MoveBody(PreviewBody):
    override_reason: Text | None = None


class ReturnDecisionBody(Body):
    move: Serial
    decision: Literal["approve", "decline"]
    first_day: Day | None = Field(None, description="To approve another day than was asked for.")
    reason: Text | None = Field(None, description="Needed to decline. The customer sees it.")


class ProfileBody(Body):
    annual_therms: ThermsIn | None = None
    alternate_fuel: Id | None = None
    read_cycle: Id | None = None


class ReadCycleBody(Body):
    days: list[Day] = Field(min_length=1, max_length=1000)
    meters: list[Id] = Field(default_factory=list, max_length=10_000)


class ContractBody(Body):
    first_day: Day
    demand: ThermsIn | None = Field(None, description="Therms an hour.")
    term_years: Annotated[int, Field(ge=1, le=99)] | None = None
    override_reason: Text | None = None


class ContractEndBody(Body):
    last_day: Day | None = None
    override_reason: Text | None = None


@router.post("/move-previews")
@allow(*ROLES, read_only=True)
def preview_move(ctx: Ctx, caller: Who, body: PreviewBody) -> MoveEligibility:
    """Each condition of the meter's rate, and whether it is met. Nothing changes."""
    return moves.preview_move(ctx, caller, MoveRequest(**dict(body)))


@router.post("/moves", status_code=201)
@allow(*ROLES)
def move_meter(ctx: Ctx, caller: Who, body: MoveBody) -> MoveView:
    """Enroll a meter in a group, switch it, or return it to company supply."""
    request = MoveRequest(body.meter, body.group, body.first_day, body.customer)
    return moves.move(ctx, caller, request, body.override_reason)


@router.get("/moves")
@allow(*ROLES)
def list_moves(
    ctx: Ctx, caller: Who, paging: Paged, meter: Id | None = None, waiting: bool = False
) -> Page[MoveView]:
    """The latest first. `waiting` keeps the returns that wait for the company's approval."""
    return move_views.list_moves(ctx, caller, paging, meter=meter, waiting=waiting)


@router.post("/return-decisions")
@allow(*STAFF)
def decide_return(ctx: Ctx, caller: Who, body: ReturnDecisionBody) -> MoveView:
    """Approve or decline a customer's return to company supply."""
    if body.decision == "approve":
        return moves.approve_return(ctx, caller, body.move, body.first_day)
    return moves.decline_return(ctx, caller, body.move, body.reason)


@router.post("/moves/{move}/cancel")
@allow(*ROLES)
def cancel_move(ctx: Ctx, caller: Who, move: Serial) -> MoveView:
    return moves.cancel_move(ctx, caller, move)


@router.get("/meters/{meter}/profile")
@allow(CUSTOMER, *STAFF)
def get_profile(ctx: Ctx, caller: Who, meter: Id) -> Profile:
    return profiles.get_profile(ctx, caller, meter)


@router.put("/meters/{meter}/profile")
@allow(SETTLEMENT)
def save_profile(ctx: Ctx, caller: Who, meter: Id, body: ProfileBody) -> Profile:
    return profiles.save_profile(ctx, caller, Profile(meter, **dict(body)))


@router.get("/read-cycles")
@allow(*ROLES)
def list_read_cycles(ctx: Ctx, caller: Who, paging: Paged) -> Page[ReadCycle]:
    return profiles.list_read_cycles(ctx, caller, paging)


@router.put("/read-cycles/{read_cycle}")
@allow(SETTLEMENT)
def save_read_cycle(ctx: Ctx, caller: Who, read_cycle: Id, body: ReadCycleBody) -> ReadCycle:
    """Replaces the cycle's days, and puts `meters` on it."""
    return profiles.save_read_cycle(ctx, caller, read_cycle, body.days, body.meters)


@router.get("/meters/{meter}/contract")
@allow(CUSTOMER, *STAFF)
def get_contract(ctx: Ctx, caller: Who, meter: Id) -> ContractView:
    return contracts.get_contract(ctx, caller, meter)


@router.put("/meters/{meter}/contract")
@allow(SETTLEMENT)
def record_contract(ctx: Ctx, caller: Who, meter: Id, body: ContractBody) -> ContractView:
    return contracts.record_contract(ctx, caller, meter, **dict(body))


@router.post("/meters/{meter}/contract/end")
@allow(SETTLEMENT)
def end_contract(ctx: Ctx, caller: Who, meter: Id, body: ContractEndBody) -> ContractView:
    return contracts.end_contract(ctx, caller, meter, **dict(body))
