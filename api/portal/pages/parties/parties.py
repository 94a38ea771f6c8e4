"""Suppliers, their credit, and customers."""

from fastapi import Response

from api.http.fields import Id
from api.http.routes.parties.parties import CustomerBody, SiteBody, SupplierBody
from api.http.routes.positions.credit import CreditBody
from api.portal import Listed, Nav, Req, allow, link, new_router
from api.portal.pages.core.editing import new_id
from balancing.services.core.access import ADMIN, SETTLEMENT, STAFF
from balancing.services.imports.uploads import file_name
from balancing.services.parties import directory, sites
from balancing.services.parties.details import BILLING_FIELDS
from balancing.services.parties.directory import CustomerRecord, SupplierRecord
from balancing.services.parties.directory_files import load_directory
from balancing.services.positions import credit
from balancing.services.records import register

router = new_router()
NAV = [Nav("Records", "Suppliers", "/suppliers", 40), Nav("Records", "Customers", "/customers", 50)]
_FIELDS = {name: name for name in BILLING_FIELDS}  # a refusal's reason is its field


@router.get("/suppliers")
@allow(*STAFF)
def suppliers(req: Req, listed: Listed) -> Response:
    found = directory.list_suppliers(req.ctx, req.caller, listed.paging, search=listed.search)
    return req.show("parties/suppliers.html", suppliers=found)


@router.get("/suppliers/record")
@allow(*STAFF)
def supplier_record(req: Req, supplier: Id) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "parties/supplier.html",
        supplier=directory.get_supplier(ctx, caller, supplier),
        terms=credit.get_credit_terms(ctx, caller, supplier),
        credit=credit.get_credit(ctx, caller, supplier) if req.waits else None,
        groups=register.list_groups(ctx, caller, supplier=supplier).items,
    )


@router.post("/suppliers")
@allow(ADMIN)
def save_supplier(req: Req, listed: Listed, supplier: Id | None = None) -> Response:
    with req.form.catching(taken="id", **_FIELDS):
        values = dict(req.form.read(SupplierBody))
        saved = SupplierRecord(supplier or new_id(req, directory.get_supplier), **values)
        directory.save_supplier(req.ctx, req.caller, saved)
        return req.done(
            link("/suppliers/record", supplier=saved.supplier), "The supplier is saved."
        )
    return supplier_record(req, supplier) if supplier else suppliers(req, listed)


@router.post("/suppliers/credit")
@allow(SETTLEMENT)
def set_credit(req: Req, supplier: Id) -> Response:
    with req.form.catching():
        body = req.form.read(CreditBody, credit_limit=req.form.get("credit_limit") or None)
        credit.set_credit(req.ctx, req.caller, supplier, credit.CreditTerms(**dict(body)))
        return req.done(link("/suppliers/record", supplier=supplier), "The credit terms are saved.")
    return supplier_record(req, supplier)


@router.get("/customers")
@allow(*STAFF)
def customers(req: Req, listed: Listed, edit: Id | None = None) -> Response:
    ctx, caller = req.ctx, req.caller
    return req.show(
        "parties/customers.html",
        customers=directory.list_customers(ctx, caller, listed.paging, search=listed.search),
        edited=directory.get_customer(ctx, caller, edit) if edit else None,
    )


@router.post("/customers")
@allow(SETTLEMENT)
def save_customer(req: Req, listed: Listed, edit: Id) -> Response:
    with req.form.catching(**_FIELDS):
        saved = CustomerRecord(edit, **dict(req.form.read(CustomerBody)))
        directory.save_customer(req.ctx, req.caller, saved)
        return req.done(link("/customers", search=edit), f"Customer {edit} is saved.")
    return customers(req, listed, edit)


@router.get("/meters/site")
@allow(SETTLEMENT)
def site_form(req: Req, meter: Id) -> Response:
    return req.show("parties/site.html", site=sites.get_site(req.ctx, req.caller, meter))


@router.post("/meters/site")
@allow(SETTLEMENT)
def save_site(req: Req, meter: Id) -> Response:
    with req.form.catching(service_address="service_address"):
        site = sites.SiteRecord(meter, **dict(req.form.read(SiteBody)))
        sites.save_site(req.ctx, req.caller, site)
        return req.done(link("/meters/record", meter=meter), "The site is saved.")
    return site_form(req, meter)


@router.get("/directory")
@allow(SETTLEMENT)
def directory_form(req: Req) -> Response:
    return req.show("parties/directory.html")


@router.post("/directory")
@allow(SETTLEMENT, upload=True)
def upload_directory(req: Req) -> Response:
    with req.form.catching():
        files = [(file_name(name), file.read()) for name, file in req.form.files("files")]
        loaded = load_directory(req.ctx, req.caller, files)
        told = [
            f"Of the {each.table}, {each.new:,} are new and {each.changed:,} changed."
            for each in loaded.counts
        ]
        return req.done(
            "/directory", " ".join(["The file is loaded.", *told, *loaded.warnings[:3]])
        )
    return directory_form(req)
