"""Suppliers' credit limits and collateral."""

from pydantic import Field

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, CentsIn, Id
from balancing.services.core.access import SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import Page, page_of
from balancing.services.positions import credit
from balancing.services.positions.credit import Credit, CreditTerms

router = new_router("Credit")


class CreditBody(Body):
    credit_limit: CentsIn | None
    collateral: CentsIn = 0
    warn_pct: int = Field(CreditTerms.warn_pct, ge=1, le=100)


@router.get("/credit")
@allow(*STAFF)
def list_credit(ctx: Ctx, caller: Who, paging: Paged) -> Page[Credit]:
    """The suppliers that have a limit, the least headroom first."""
    return page_of(credit.list_credit(ctx, caller), paging)


@router.get("/suppliers/{supplier}/credit")
@allow(SUPPLIER, *STAFF)
def get_credit(ctx: Ctx, caller: Who, supplier: Id) -> Credit:
    return credit.get_credit(ctx, caller, supplier)


@router.put("/suppliers/{supplier}/credit")
@allow(SETTLEMENT)
def set_credit(ctx: Ctx, caller: Who, supplier: Id, body: CreditBody) -> CreditTerms:
    return credit.set_credit(ctx, caller, supplier, CreditTerms(**dict(body)))
