"""Curtailment plans, and the report of a curtailment."""

from typing import Annotated

from fastapi import Response
from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.downloads import attachment, gives
from api.http.fields import Body, Day, DthIn, Id, LocalOrMoment, Search, Text, ThermsIn
from balancing.services.core.access import CONTROL, STAFF
from balancing.services.core.downloads import PDF, XLSX
from balancing.services.orders import planning, running_plans
from balancing.services.orders.announcing import Announced
from balancing.services.orders.event_report import EventReport, event_report
from balancing.services.orders.notice_record import Format
from balancing.services.orders.planning import PlanPreview, PlanRequest
from balancing.services.orders.report_files import report_file

router = new_router("Orders")


class _Target(Body):
    shed_dth: DthIn
    cut_human_needs: bool = False
    starts_at: LocalOrMoment | None = None
    reason: Text | None = None


class PlanBody(_Target):
    """`limits` are therms a day, by meter. The other meters make up the rest of the target."""

    gas_day: Day
    tariffs: list[Id] = Field(default_factory=list)
    zones: list[Id] = Field(default_factory=list)
    limits: dict[Id, ThermsIn] = Field(default_factory=dict)
    ends_at: LocalOrMoment | None = None


class PlanChangeBody(_Target):
    """A limit of null gives a meter back to the plan."""

    limits: dict[Id, ThermsIn | None] = Field(default_factory=dict)


class RestoreBody(Body):
    priority: Annotated[int, Field(ge=1, le=999)]
    at: LocalOrMoment | None = None
    reason: Text | None = None


@router.post("/curtailment-plan-previews")
@allow(CONTROL)
def preview_plan(
    ctx: Ctx, caller: Who, paging: Paged, body: PlanBody, search: Search | None = None
) -> PlanPreview:
    """Each meter's limit. Nothing is declared."""
    return planning.preview_plan(ctx, caller, PlanRequest(**dict(body)), paging, search)


@router.post("/curtailment-plans", status_code=201)
@allow(CONTROL)
def declare_plan(ctx: Ctx, caller: Who, body: PlanBody) -> Announced:
    """Each meter's limit starts with the gas day, or when its own notice period has run."""
    return planning.declare_plan(ctx, caller, PlanRequest(**dict(body)))


@router.get("/orders/{order}/plan")
@allow(*STAFF)
def get_plan(ctx: Ctx, caller: Who, order: Id) -> running_plans.RunningPlan:
    return running_plans.get_plan(ctx, caller, order)


@router.post("/orders/{order}/plan")
@allow(CONTROL)
def change_plan(ctx: Ctx, caller: Who, order: Id, body: PlanChangeBody) -> Announced:
    """Shed more or less. Only those whose limits change are told."""
    return running_plans.change_plan(ctx, caller, order, running_plans.PlanChange(**dict(body)))


@router.post("/orders/{order}/plan-previews")
@allow(CONTROL)
def preview_plan_change(
    ctx: Ctx, caller: Who, order: Id, paging: Paged, body: PlanChangeBody
) -> running_plans.ChangePreview:
    """Each limit that would change, and when. Nothing is changed."""
    change = running_plans.PlanChange(**dict(body))
    return running_plans.preview_change(ctx, caller, order, change, paging)


@router.post("/orders/{order}/restore")
@allow(CONTROL)
def restore(ctx: Ctx, caller: Who, order: Id, body: RestoreBody) -> Announced:
    """Restore the class that was cut last, which the plan gives as `restores_next`."""
    return running_plans.restore(ctx, caller, order, **dict(body))


@router.get("/orders/{order}/report")
@allow(*STAFF)
def order_report(ctx: Ctx, caller: Who, order: Id, paging: Paged) -> EventReport:
    """A curtailment's relief against its target, and who kept to their limit."""
    return event_report(ctx, caller, order, paging)


@router.get("/orders/{order}/report/file", **gives(PDF, XLSX))
@allow(*STAFF)
def order_report_file(ctx: Ctx, caller: Who, order: Id, format: Format = "pdf") -> Response:
    return attachment(report_file(ctx, caller, order, format))
