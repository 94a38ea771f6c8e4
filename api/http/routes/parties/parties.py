"""Suppliers' and customers' records."""

from fastapi import UploadFile

from api.http import Ctx, Paged, Who, allow, new_router
from api.http.fields import Body, Id, Search, Text
from api.http.requests import uploaded
from balancing.services.core.access import ADMIN, CUSTOMER, ROLES, SETTLEMENT, STAFF, SUPPLIER
from balancing.services.core.paging import Page
from balancing.services.parties import directory, sites
from balancing.services.parties.directory import CustomerRecord, SupplierRecord
from balancing.services.parties.directory_files import DirectoryLoad, load_directory
from balancing.services.parties.sites import SiteRecord

router = new_router("Suppliers and customers")


class BillingBody(Body):
    """Those of these fields that a request leaves out stay as they are."""

    account_number: Id | None = None
    mailing_address: Text | None = None
    paper: bool = False

    def left_out(self) -> set[str]:
        return set(BillingBody.model_fields) - self.model_fields_set


class SupplierBody(BillingBody):
    name: Id | None = None
    approved: bool = False


class CustomerBody(BillingBody):
    name: Id | None = None
    customer_class: Id | None = None
    delinquent: bool = False


class SiteBody(Body):
    site_name: Id | None = None
    service_address: Text | None = None


@router.get("/suppliers")
@allow(*ROLES)
def list_suppliers(
    ctx: Ctx, caller: Who, paging: Paged, search: Search | None = None
) -> Page[SupplierRecord]:
    """A supplier sees itself, and a customer the approved suppliers."""
    return directory.list_suppliers(ctx, caller, paging, search=search)


@router.get("/suppliers/{supplier}")
@allow(SUPPLIER, *STAFF)
def get_supplier(ctx: Ctx, caller: Who, supplier: Id) -> SupplierRecord:
    return directory.get_supplier(ctx, caller, supplier)


@router.put("/suppliers/{supplier}")
@allow(ADMIN)
def save_supplier(ctx: Ctx, caller: Who, supplier: Id, body: SupplierBody) -> SupplierRecord:
    return directory.save_supplier(
        ctx, caller, SupplierRecord(supplier, **dict(body)), body.left_out()
    )


@router.get("/customers")
@allow(CUSTOMER, *STAFF)
def list_customers(
    ctx: Ctx, caller: Who, paging: Paged, search: Search | None = None
) -> Page[CustomerRecord]:
    return directory.list_customers(ctx, caller, paging, search=search)


@router.get("/customers/{customer}")
@allow(CUSTOMER, *STAFF)
def get_customer(ctx: Ctx, caller: Who, customer: Id) -> CustomerRecord:
    return directory.get_customer(ctx, caller, customer)


@router.put("/customers/{customer}")
@allow(SETTLEMENT)
def save_customer(ctx: Ctx, caller: Who, customer: Id, body: CustomerBody) -> CustomerRecord:
    return directory.save_customer(
        ctx, caller, CustomerRecord(customer, **dict(body)), body.left_out()
    )


@router.get("/meters/{meter}/site")
@allow(*ROLES)
def get_site(ctx: Ctx, caller: Who, meter: Id) -> SiteRecord:
    return sites.get_site(ctx, caller, meter)


@router.put("/meters/{meter}/site")
@allow(SETTLEMENT)
def save_site(ctx: Ctx, caller: Who, meter: Id, body: SiteBody) -> SiteRecord:
    """It prices nothing, so it is no correction of the meter."""
    return sites.save_site(ctx, caller, SiteRecord(meter, **dict(body)))


@router.post("/directory")
@allow(SETTLEMENT, upload=True)
def upload_directory(ctx: Ctx, caller: Who, files: list[UploadFile]) -> DirectoryLoad:
    """Names, account numbers, addresses and billing e-mails, from tables: all or none."""
    return load_directory(ctx, caller, map(uploaded, files))
