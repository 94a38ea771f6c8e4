"""The register of meters, and what their enrollment depends on."""

from contextlib import suppress

from fastapi import Response

from api.http.fields import Id
from api.http.routes.enrollment import ContractBody, ContractEndBody, ProfileBody
from api.http.routes.register import MeterBody
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from api.portal.pages.records.editing import new_id
from balancing.errors import Refused
from balancing.services import register
from balancing.services.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, STAFF
from balancing.services.enrollment import contracts, profiles
from balancing.services.enrollment.profiles import Profile
from balancing.services.orders.viewing import list_orders
from balancing.services.paging import LARGEST_PAGE, Paging
from balancing.services.register import Meter

router = new_router()
NAV = [
    Nav("Customer", "Meters and usage", "/meters", 10, only=(CUSTOMER,)),
    Nav("Records", "Meters", "/meters", 20, only=STAFF),
]


@router.get("/meters")
@allow(*ROLES)
def meters(
    visit: Visiting, listed: Listed, rate: Id | None = None, customer: Id | None = None
) -> Response:
    ctx, caller = visit.ctx, visit.caller
    found = register.list_meters(
        ctx, caller, listed.paging, search=listed.search, rate=rate, customer=customer
    )
    orders = list_orders(ctx, caller, current=True).items if caller.customer else []
    return visit.show("records/meters.html", meters=found, orders=orders, customer=customer)


@router.post("/meters")
@allow(ADMIN)
def save_meter(visit: Visiting, listed: Listed, meter: Id | None = None) -> Response:
    """With no `meter`, it adds one."""
    with visit.form.catching(taken="id"):
        values = dict(visit.form.read(MeterBody))
        reason = values.pop("reason")
        saved = Meter(meter or new_id(visit, register.get_meter), **values)
        register.save_meter(visit.ctx, visit.caller, saved, reason)
        return visit.done(link("/meters/record", meter=saved.meter), "The meter is saved.")
    return record(visit, meter) if meter else meters(visit, listed)


@router.get("/meters/record")
@allow(*STAFF)
def record(visit: Visiting, meter: Id) -> Response:
    ctx, caller, contract = visit.ctx, visit.caller, None
    with suppress(Refused):  # most rates ask for none
        contract = contracts.get_contract(ctx, caller, meter)
    return visit.show(
        "records/meter.html",
        meter=register.get_meter(ctx, caller, meter),
        profile=profiles.get_profile(ctx, caller, meter),
        cycles=profiles.list_read_cycles(ctx, caller, Paging(LARGEST_PAGE)).items,
        contract=contract,
    )


@router.post("/meters/profile")
@allow(SETTLEMENT)
def save_profile(visit: Visiting, meter: Id) -> Response:
    with visit.form.catching(unknown_cycle="read_cycle"):
        given = Profile(meter, **dict(visit.form.read(ProfileBody)))
        profiles.save_profile(visit.ctx, visit.caller, given)
        return visit.done(link("/meters/record", meter=meter), "The profile is saved.")
    return record(visit, meter)


@router.post("/meters/contract")
@allow(SETTLEMENT)
def record_contract(visit: Visiting, meter: Id) -> Response:
    with visit.form.catching(term="term_years", least_demand="demand"):
        given = dict(visit.form.read(ContractBody))
        contracts.record_contract(visit.ctx, visit.caller, meter, **given)
        return visit.done(link("/meters/record", meter=meter), "The contract is recorded.")
    return record(visit, meter)


@router.post("/meters/contract/end")
@allow(SETTLEMENT)
def end_contract(visit: Visiting, meter: Id) -> Response:
    with visit.form.catching(within_term="last_day"):
        given = dict(visit.form.read(ContractEndBody))
        contracts.end_contract(visit.ctx, visit.caller, meter, **given)
        return visit.done(link("/meters/record", meter=meter), "The contract will not renew.")
    return record(visit, meter)
