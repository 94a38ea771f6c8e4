"""Suppliers, their credit, and customers."""

from fastapi import Response

from api.http.fields import Id
from api.http.routes.credit import CreditBody
from api.http.routes.parties import CustomerBody, SupplierBody
from api.portal import Listed, Nav, Visiting, allow, link, new_router
from api.portal.pages.records.editing import new_id
from balancing.services import credit, parties, register
from balancing.services.access import ADMIN, SETTLEMENT, STAFF
from balancing.services.parties import CustomerRecord, SupplierRecord

router = new_router()
NAV = [Nav("Records", "Suppliers", "/suppliers", 40), Nav("Records", "Customers", "/customers", 50)]


@router.get("/suppliers")
@allow(*STAFF)
def suppliers(visit: Visiting, listed: Listed) -> Response:
    found = parties.list_suppliers(visit.ctx, visit.caller, listed.paging, search=listed.search)
    return visit.show("records/suppliers.html", suppliers=found)


@router.get("/suppliers/record")
@allow(*STAFF)
def supplier_record(visit: Visiting, supplier: Id) -> Response:
    ctx, caller = visit.ctx, visit.caller
    return visit.show(
        "records/supplier.html",
        supplier=parties.get_supplier(ctx, caller, supplier),
        terms=credit.get_credit_terms(ctx, caller, supplier),
        credit=credit.get_credit(ctx, caller, supplier) if visit.waits else None,
        groups=register.list_groups(ctx, caller, supplier=supplier).items,
    )


@router.post("/suppliers")
@allow(ADMIN)
def save_supplier(visit: Visiting, listed: Listed, supplier: Id | None = None) -> Response:
    with visit.form.catching(taken="id"):
        values = dict(visit.form.read(SupplierBody))
        saved = SupplierRecord(supplier or new_id(visit, parties.get_supplier), **values)
        parties.save_supplier(visit.ctx, visit.caller, saved)
        return visit.done(
            link("/suppliers/record", supplier=saved.supplier), "The supplier is saved."
        )
    return supplier_record(visit, supplier) if supplier else suppliers(visit, listed)


@router.post("/suppliers/credit")
@allow(SETTLEMENT)
def set_credit(visit: Visiting, supplier: Id) -> Response:
    with visit.form.catching():
        body = visit.form.read(CreditBody, credit_limit=visit.form.get("credit_limit") or None)
        credit.set_credit(visit.ctx, visit.caller, supplier, credit.CreditTerms(**dict(body)))
        return visit.done(
            link("/suppliers/record", supplier=supplier), "The credit terms are saved."
        )
    return supplier_record(visit, supplier)


@router.get("/customers")
@allow(*STAFF)
def customers(visit: Visiting, listed: Listed, edit: Id | None = None) -> Response:
    ctx, caller = visit.ctx, visit.caller
    return visit.show(
        "records/customers.html",
        customers=parties.list_customers(ctx, caller, listed.paging, search=listed.search),
        edited=parties.get_customer(ctx, caller, edit) if edit else None,
    )


@router.post("/customers")
@allow(SETTLEMENT)
def save_customer(visit: Visiting, listed: Listed, edit: Id) -> Response:
    with visit.form.catching():
        saved = CustomerRecord(edit, **dict(visit.form.read(CustomerBody)))
        parties.save_customer(visit.ctx, visit.caller, saved)
        return visit.done(link("/customers", search=edit), f"Customer {edit} is saved.")
    return customers(visit, listed, edit)
