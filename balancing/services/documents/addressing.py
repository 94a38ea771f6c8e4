"""What a printed document shows besides its charges: names, addresses, readings and usage."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

import polars as pl
from sqlmodel import Session

from balancing.documents.bill_details import MONTHS_BEFORE, bill_details
from balancing.documents.print_model import Addressee, BillDetails, PrintModel
from balancing.documents.worked_month import WorkedMonth
from balancing.facts import Facts
from balancing.gasday import Month, add_months
from balancing.rules.enrollment.defaults import group_status
from balancing.rules.invoicing.invoices import HOLDERS
from balancing.services.parties.addresses import address_lines
from balancing.services.parties.names import names_of
from balancing.services.parties.sites import sites_of
from balancing.services.settlement.group_status import STATUS_TABLES
from balancing.services.settlement.issued import Run, run_inputs
from balancing.store import runs
from balancing.store.database import Database
from balancing.store.facts import load_table
from balancing.store.readings import standing_readings
from balancing.store.tables.parties import BillingDetails
from balancing.store.usage import with_usage
from balancing.tariff.book import TariffBook

_ABOUT_ALL = ("groups", "weather", "normals")
_FEW_METERS = 20


def issued_in_full(db: Database, models: Sequence[PrintModel]) -> list[PrintModel]:
    """Each model is of one account. The facts of a run are loaded once for all its bills."""
    details: dict[int, BillDetails] = {}
    bills = pl.concat(model.documents for model in models).filter(subject="bill")
    for (run_id,), its_bills in bills.unique("id").group_by("run_id"):
        with db.read() as session:
            run = session.get_one(Run, run_id)
            meters = set(its_bills["party"])
            book, at = runs.book_of(session, run), run.revision
            kept = {name: load_table(session, name, at=at) for name in _ABOUT_ALL}
            kept["meters"] = load_table(session, "meters", at=at, where={"meter": meters})
        enrollments = _enrollments(db, run, meters)
        with db.read() as session:
            details |= _details(session, its_bills, Facts.of(kept), book, enrollments, at)
    with db.read() as session:
        return [_addressed(session, model, details) for model in models]


def draft_in_full(db: Database | None, model: PrintModel, draft: WorkedMonth) -> PrintModel:
    """A draft from files has no books, and so no names."""
    bills = model.documents.filter(subject="bill")
    if db is None:
        details = bill_details(bills, draft.facts, draft.book, draft.enrollments)
        return replace(model, details=details)
    with db.read() as session:
        return _addressed(
            session,
            model,
            _details(session, bills, draft.facts, draft.book, draft.enrollments, None),
        )


def _enrollments(db: Database, run: Run, meters: set[str]) -> pl.DataFrame:
    """As they took effect for a run. That takes their groups' whole history."""
    if len(meters) > _FEW_METERS:
        return _all_enrollments(db, run.id, run.issued_at)
    return run_inputs(db, run, groups=[], meters=meters).status.enrollments


@lru_cache(maxsize=1)
def _all_enrollments(db: Database, run_id: int, _issued_at: datetime) -> pl.DataFrame:
    """Kept through a mailing. A run never changes; its time tells it from a restored one."""
    with db.read() as session:
        run = session.get_one(Run, run_id)
        facts = Facts.of({n: load_table(session, n, at=run.revision) for n in STATUS_TABLES})
        book = runs.book_of(session, run)
    return group_status(facts, book, Month.of(run.month).last_day).enrollments


def _details(
    session: Session,
    bills: pl.DataFrame,
    given: Facts,
    book: TariffBook,
    enrollments: pl.DataFrame,
    revision: int | None,
) -> dict[int, BillDetails]:
    if bills.is_empty():
        return {}
    meter_of = dict(bills.select("id", "party").rows())
    first_day, last_day = bills.select(pl.min("first_day"), pl.max("last_day")).row(0)
    kept = {name: given[name] for name in _ABOUT_ALL}
    meters = given.meters.filter(pl.col("meter").is_in(list(meter_of.values())))
    facts = with_usage(
        session,
        Facts.of(kept | {"meters": meters}),
        at=revision,
        meters=set(meter_of.values()),
        first_day=add_months(first_day, -MONTHS_BEFORE),
        last_day=last_day,
    )
    registers = standing_readings(session, set(meter_of.values()), first_day, last_day)
    found = bill_details(bills, facts, book, enrollments, registers.to_dicts())
    sites = sites_of(session, meter_of.values())
    names = names_of(session, "supplier", given.groups["supplier"])
    return {
        bill: replace(
            each,
            suppliers=tuple((names.get(who, who), a, b) for who, a, b in each.suppliers),
            site_name=sites[meter_of[bill]].site_name,
            service_address=sites[meter_of[bill]].service_address,
        )
        for bill, each in found.items()
    }


def _addressed(session: Session, model: PrintModel, details: dict[int, BillDetails]) -> PrintModel:
    holder, account = HOLDERS[model.heading["subject"]], model.heading["account"]
    to = Addressee(names_of(session, holder, [account]).get(account))
    if billing := session.get(BillingDetails, (holder, account)):
        address = tuple(address_lines(billing.mailing_address))
        to = replace(to, address=address, account_number=billing.account_number)
    own = {bill: details[bill] for bill in model.documents["id"] if bill in details}
    return replace(model, addressee=to, details=own)
