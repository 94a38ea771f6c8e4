"""The register of meters, and what their enrollment depends on."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Id
from api.http.routes.enrollment.enrollment import ContractBody, ContractEndBody, ProfileBody
from api.http.routes.records.register import MeterBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.pages.core.editing import new_id
from balancing.errors import Refused
from balancing.services.core.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, STAFF
from balancing.services.core.paging import LARGEST_PAGE, Paging
from balancing.services.enrollment import contracts, profiles
from balancing.services.enrollment.profiles import Profile
from balancing.services.orders.viewing import list_orders
from balancing.services.records import register
from balancing.services.records.register import Meter

router = new_router()
NAV = [
    Nav("Customer", "Meters and usage", "/meters", 10, only=(CUSTOMER,)),
    Nav("Records", "Meters", "/meters", 20, only=STAFF),
]


@router.get("/meters")
@allow(*ROLES)
def meters(
    req: Req, listed: Listed, rate: Id | None = None, customer: Id | None = None
) -> Response:
    ctx, caller = req.ctx, req.caller
    found = register.list_meters(
        ctx, caller, listed.paging, search=listed.search, rate=rate, customer=customer
    )
    orders = list_orders(ctx, caller, current=True).items if caller.customer else []
    return req.show("records/meters.html", meters=found, orders=orders, customer=customer)


@router.post("/meters")
@allow(ADMIN)
def save_meter(req: Req, listed: Listed, meter: Id | None = None) -> Response:
    """With no `meter`, it adds one."""
    with req.form.catching(taken="id"):
        values = dict(req.form.read(MeterBody))
        reason = values.pop("reason")
        saved = Meter(meter or new_id(req, register.get_meter), **values)
        register.save_meter(req.ctx, req.caller, saved, reason)
        return req.done(link("/meters/record", meter=saved.meter), "The meter is saved.")
    return record(req, meter) if meter else meters(req, listed)


@router.get("/meters/record")
@allow(*STAFF)
def record(req: Req, meter: Id) -> Response:
    ctx, caller, contract = req.ctx, req.caller, None
    with suppress(Refused):  # most rates ask for none
        contract = contracts.get_contract(ctx, caller, meter)
    return req.show(
        "records/meter.html",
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
        return req.done(link("/meters/record", meter=meter), "The profile is saved.")
    return record(req, meter)


@router.post("/meters/contract")
@allow(SETTLEMENT)
def record_contract(req: Req, meter: Id) -> Response:
    with req.form.catching(term="term_years", least_demand="demand"):
        given = dict(req.form.read(ContractBody))
        contracts.record_contract(req.ctx, req.caller, meter, **given)
        return req.done(link("/meters/record", meter=meter), "The contract is recorded.")
    return record(req, meter)


@router.post("/meters/contract/end")
@allow(SETTLEMENT)
def end_contract(req: Req, meter: Id) -> Response:
    with req.form.catching(within_term="last_day"):
        given = dict(req.form.read(ContractEndBody))
        contracts.end_contract(req.ctx, req.caller, meter, **given)
        return req.done(link("/meters/record", meter=meter), "The contract will not renew.")
    return record(req, meter)
