"""The register of meters, and what their enrollment depends on."""

from contextlib import suppress
from functools import partial

from fastapi import Response

from api.http.fields import Body, Day, Id, Search, ThermsIn
from api.http.routes.enrollment.enrollment import ContractBody, ContractEndBody, ProfileBody
from api.http.routes.records.register import MeterBody, MoveInBody, MoveOutBody
from api.portal import Listed, Nav, Req, allow, formats, link, new_router
from api.portal.pages.core.editing import new_id
from api.portal.pages.records.saving import saved
from balancing.errors import Refused
from balancing.services.core.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, STAFF
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.enrollment import contracts, profiles
from balancing.services.enrollment.profiles import Profile
from balancing.services.imports import withdrawals
from balancing.services.orders.viewing import list_whole_orders
from balancing.services.records import changes, register
from balancing.services.records.customer_home import customer_home
from balancing.services.records.register import Meter

router = new_router()
NAV = [
    Nav("Customer", "Meters and usage", "/meters", 10, only=(CUSTOMER,)),
    Nav("Records", "Meters", "/meters", 20, only=STAFF),
]


class ChangeBody(Body):
    effective: Day
    rate: Id
    meter_group: Id | None = None
    amr: bool = False
    base_load: ThermsIn | None = None
    fluctuating: bool = False
    tax_exempt: bool = False
    late_charge_exempt: bool = False


@router.get("/meters")
@allow(*ROLES)
def meters(
    req: Req, listed: Listed, rate: Id | None = None, customer: Id | None = None
) -> Response:
    ctx, caller = req.ctx, req.caller
    found = register.list_meters(
        ctx, caller, listed.paging, search=listed.search, rate=rate, customer=customer
    )
    orders = list_whole_orders(ctx, caller, current=True).items if caller.customer else []
    shown = [one.meter for one in found.items]
    home = customer_home(ctx, caller, shown) if caller.customer else None
    return req.show(
        "records/meters.html", meters=found, home=home, orders=orders, customer=customer
    )


@router.post("/meters")
@allow(ADMIN)
def save_meter(req: Req, listed: Listed, meter: Id | None = None) -> Response:
    """With no `meter`, it adds one. Otherwise it corrects a mistake in one of the meter's rows."""
    with req.form.catching(taken="id", rebill="rebill"):
        values = dict(req.form.read(MeterBody))
        reason = values.pop("reason")
        row = Meter(meter or new_id(req, register.get_meter), **values)
        if meter and req.form.get("withdraw"):
            key = {"meter": meter, "effective": str(row.effective or "")}
            withdrawals.withdraw_row(req.ctx, req.caller, "meters", key, reason or "")
            return req.done(_record(meter), "The change is withdrawn.")
        save = partial(register.save_meter, req.ctx, req.caller, row, reason)
        return saved(req, save, _record(row.meter), "The meter is saved.")
    return record(req, meter, req.form.get("effective")) if meter else meters(req, listed)


@router.post("/meters/change")
@allow(ADMIN)
def change_meter(req: Req, meter: Id) -> Response:
    with req.form.catching(later_change="effective", rebill="rebill"):
        values = dict(req.form.read(ChangeBody))
        day = values.pop("effective")
        save = partial(changes.change_meter, req.ctx, req.caller, meter, day, values)
        return saved(req, save, _record(meter), f"The change holds from {formats.day(day)}.")
    return record(req, meter)


@router.post("/meters/move-out")
@allow(SETTLEMENT)
def move_out(req: Req, meter: Id) -> Response:
    days = dict.fromkeys(("later_change", "out_of_service"), "last_day")
    with req.form.catching(
        **days, bad_first_day="first_day", no_customer="next_customer", rebill="rebill"
    ):
        body = req.form.read(MoveOutBody, end_enrollment=bool(req.form.get("end_enrollment")))
        save = partial(changes.move_out, req.ctx, req.caller, meter, **dict(body))
        told = f"The final bill comes with the read that covers {formats.day(body.last_day)}."
        return saved(req, save, _record(meter), f"The move-out is saved. {told}")
    return record(req, meter)


@router.post("/meters/move-in")
@allow(SETTLEMENT)
def move_in(req: Req, meter: Id) -> Response:
    with req.form.catching(later_change="first_day", bad_first_day="first_day", rebill="rebill"):
        save = partial(
            changes.move_in, req.ctx, req.caller, meter, **dict(req.form.read(MoveInBody))
        )
        return saved(req, save, _record(meter), "The move-in is saved.")
    return record(req, meter)


def _record(meter: str) -> str:
    return link("/meters/record", meter=meter)


@router.get("/meters/record")
@allow(*STAFF)
def record(req: Req, meter: Id, correct: Search | None = None) -> Response:
    """`correct` is the effective day of a row to correct, or any other word for the first row."""
    ctx, caller, contract = req.ctx, req.caller, None
    with suppress(Refused):  # most rates ask for none
        contract = contracts.get_contract(ctx, caller, meter)
    history = register.meter_history(ctx, caller, meter)
    return req.show(
        "records/meter.html",
        history=history,
        corrected=correct is not None
        and next((r for r in history if str(r.effective) == correct), history[0]),
        meter=register.get_meter(ctx, caller, meter),
        profile=profiles.get_profile(ctx, caller, meter),
        cycles=profiles.list_read_cycles(ctx, caller, Paging(LARGEST_PAGE)).items,
        contract=contract,
    )


@router.post("/meters/profile")
@allow(SETTLEMENT)
def save_profile(req: Req, meter: Id) -> Response:
    with req.form.catching(unknown_cycle="read_cycle"):
        given = Profile(meter, **dict(req.form.read(ProfileBody)))
        profiles.save_profile(req.ctx, req.caller, given)
        return req.done(_record(meter), "The profile is saved.")
    return record(req, meter)


@router.post("/meters/contract")
@allow(SETTLEMENT)
def record_contract(req: Req, meter: Id) -> Response:
    with req.form.catching(term="term_years", least_demand="demand"):
        given = dict(req.form.read(ContractBody))
        contracts.record_contract(req.ctx, req.caller, meter, **given)
        return req.done(_record(meter), "The contract is recorded.")
    return record(req, meter)


@router.post("/meters/contract/end")
@allow(SETTLEMENT)
def end_contract(req: Req, meter: Id) -> Response:
    with req.form.catching(within_term="last_day"):
        given = dict(req.form.read(ContractEndBody))
        contracts.end_contract(req.ctx, req.caller, meter, **given)
        return req.done(_record(meter), "The contract will not renew.")
    return record(req, meter)
