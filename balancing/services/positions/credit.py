"""Suppliers' credit: what they owe and are running up, against their limit and collateral."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import polars as pl
from sqlmodel import col, select

from balancing.errors import Refused
from balancing.facts import history
from balancing.gasday import DAY, Month, days
from balancing.rules.nominations.flows import daily_flows
from balancing.services.core.access import (
    SETTLEMENT,
    STAFF,
    SUPPLIER,
    SYSTEM,
    Caller,
    require,
    require_supplier,
)
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.notices import posting
from balancing.services.parties.directory import known_party
from balancing.services.positions.month_to_date import load_flows
from balancing.services.settlement.group_drafts import Drafter, group_draft
from balancing.services.settlement.group_status import first_month
from balancing.services.tasks.job_runs import ask_once
from balancing.services.tasks.queue import Step, TaskRecord
from balancing.services.tasks.results import Counted
from balancing.store import ledger
from balancing.store.database import lock
from balancing.store.facts import load_table
from balancing.store.runs import issued_carry
from balancing.store.tables.parties import Supplier
from balancing.units import dollars
from balancing.words import listing

MONTHS_BACK = 3  # how far to look for months that are not issued yet
_LEVELS = (None, "near", "over")
_LATE_DELIVERY_DAYS = 3
_WATCHED = select(Supplier).where(col(Supplier.credit_limit).is_not(None))


@dataclass(frozen=True)
class CreditTerms:
    credit_limit: Cents | None  # with none, the supplier is not watched
    collateral: Cents = 0
    warn_pct: int = 80


@dataclass(frozen=True)
class Credit:
    supplier: str
    credit_limit: Cents | None
    collateral: Cents
    warn_pct: int
    unpaid: Cents
    unbilled: Cents  # statements not issued yet, as if they closed today
    exposure: Cents
    headroom: Cents | None
    level: str  # no_limit, within, near or over
    unknown: list[str]  # statements that are held, and so are not in the figures


def set_credit(ctx: Context, caller: Caller, supplier: str, terms: CreditTerms) -> CreditTerms:
    require(caller, SETTLEMENT)
    if min(terms.credit_limit or 0, terms.collateral) < 0 or not 1 <= terms.warn_pct <= 100:
        raise Refused(
            "bad_credit",
            "Amounts cannot be negative, and the warning is at 1% to 100% of the limit.",
        )
    with ctx.db.write() as session:
        lock(session, f"supplier:{supplier}")
        known_party(session, "supplier", supplier)
        row = session.get(Supplier, supplier) or Supplier(supplier=supplier)
        session.add(row.sqlmodel_update(vars(terms)))
        limit = None if terms.credit_limit is None else dollars(terms.credit_limit)
        told = vars(terms) | {"credit_limit": limit, "collateral": dollars(terms.collateral)}
        audit(session, caller, ctx.now(), "supplier.credit", supplier, **told)
    return terms


def get_credit_terms(ctx: Context, caller: Caller, supplier: str) -> CreditTerms:
    row = _supplier(ctx, caller, supplier)
    return CreditTerms(row.credit_limit, row.collateral, row.warn_pct)


def get_credit(ctx: Context, caller: Caller, supplier: str) -> Credit:
    return _credits(ctx, [_supplier(ctx, caller, supplier)])[0]


def _supplier(ctx: Context, caller: Caller, supplier: str) -> Supplier:
    require(caller, SUPPLIER, *STAFF)
    require_supplier(caller, supplier)
    with ctx.db.read() as session:
        known_party(session, "supplier", supplier)
        return session.get(Supplier, supplier) or Supplier(supplier=supplier)


def list_credit(ctx: Context, caller: Caller) -> list[Credit]:
    """The suppliers that have a limit, the least headroom first."""
    require(caller, *STAFF)
    with ctx.db.read() as session:
        rows = session.exec(_WATCHED).all()
    return sorted(_credits(ctx, rows), key=lambda credit: (credit.headroom, credit.supplier))


def ask_for_credit_watch(ctx: Context) -> None:
    """It settles every watched supplier's groups, which is too heavy for the server itself."""
    with ctx.db.read() as session:
        if not session.exec(_WATCHED).first():
            return
    now = ctx.now()
    ask_once(ctx, "credit_watch", str(now.date()), f"{now:%Y-%m-%d %H}")


def run_credit_watch(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    """Tell settlement staff each time that a supplier rises to near its limit, or over it."""
    step("Working out each supplier's exposure")
    watched = list_credit(ctx, SYSTEM)
    for credit in watched:
        level = credit.level if credit.level in _LEVELS else None
        with ctx.db.write() as session:
            lock(session, f"supplier:{credit.supplier}")
            row, now = session.get_one(Supplier, credit.supplier), ctx.now()
            rose = _LEVELS.index(level) > _LEVELS.index(row.credit_warned)
            if rose or not credit.unknown:  # a held statement makes the figure only seem to fall
                row.credit_warned = level
            if rose:
                posting.tell(
                    *(session, posting.staff(SETTLEMENT), now),
                    key=f"credit:{credit.supplier}:{level}:{now.date()}",
                    topic="credit",
                    subject=f"{credit.supplier} is {level} its credit limit",
                    body=_warning(credit),
                    reference=credit.supplier,
                )
    return Counted(len(watched))


def _warning(it: Credit) -> str:
    lacking = f" Held, and so left out: {listing(it.unknown)}." if it.unknown else ""
    return (
        f"{it.supplier} owes {dollars(it.unpaid)} and has run up {dollars(it.unbilled)} that is "
        f"not yet billed: {dollars(it.exposure)} in all, against a limit of "
        f"{dollars(it.credit_limit or 0)} and collateral of {dollars(it.collateral)}.{lacking}"
    )


def _credits(ctx: Context, rows: Collection[Supplier]) -> list[Credit]:
    if not rows:
        return []
    with ctx.db.read() as session:
        names = [row.supplier for row in rows]
        owed = dict(ledger.balances(session, "supplier", names).select("account", "balance").rows())
        theirs = pl.col("supplier").is_in(names).any().over("group")
        groups = load_table(session, "groups").filter(theirs)
    running = unissued(ctx, groups)
    found = []
    for row in rows:
        own = [each for each in running if each[0] == row.supplier]
        unbilled = sum(amount for _, _, amount in own if amount)
        unpaid = owed.get(row.supplier, 0)
        exposure, cover = unpaid + unbilled, (row.credit_limit or 0) + row.collateral
        level = "near" if exposure > 0 and 100 * exposure >= row.warn_pct * cover else "within"
        level = "no_limit" if row.credit_limit is None else "over" if exposure > cover else level
        found.append(
            Credit(
                *(row.supplier, row.credit_limit, row.collateral, row.warn_pct),
                *(unpaid, unbilled, exposure),
                headroom=None if row.credit_limit is None else cover - exposure,
                level=level,
                unknown=[statement for _, statement, amount in own if amount is None],
            )
        )
    return found


def unissued(
    ctx: Context, groups: pl.DataFrame, drafter: Drafter = group_draft
) -> list[tuple[str, str, int | None]]:
    """supplier, which statement, amount: for each that is not issued. A held one has no amount."""
    with ctx.db.read() as session:
        issued, books_open = issued_carry(session), first_month(session)
    if books_open is None:
        return []
    by_yesterday: dict[date, set[str]] = {}  # tariffs can start their gas days apart
    for group, tariff in groups.select("group", "tariff").rows():
        yesterday = ctx.book.tariffs[tariff].clock.gas_day(ctx.now()) - DAY
        by_yesterday.setdefault(yesterday, set()).add(group)
    found: list[tuple[str, str, int | None]] = []
    for yesterday, names in sorted(by_yesterday.items()):
        latest = Month.of(yesterday)
        for month in max(books_open, latest - MONTHS_BACK).through(latest):
            suppliers = dict(
                history.as_of(groups, month.first_day).select("group", "supplier").rows()
            )
            waiting = names - set(issued.filter(month=month.first_day)["group"])
            amounts = _amounts(ctx, waiting, month, yesterday, drafter)
            found += [(suppliers[g], f"{g} in {month}", amounts[g]) for g in sorted(amounts)]
    return found


def _amounts(
    ctx: Context, groups: set[str], month: Month, yesterday: date, drafter: Drafter
) -> dict[str, int | None]:
    """Deliveries are reported a little late, so a held group is tried as of earlier days."""
    latest = min(yesterday, month.last_day)
    earliest = max(month.first_day, min(latest, yesterday - _LATE_DELIVERY_DAYS * DAY))
    amounts: dict[str, int | None] = {}
    if not groups:
        return amounts
    with ctx.db.read() as session:
        flows = daily_flows(load_flows(session, groups, earliest, latest), earliest, latest)
    unreported = flows.drop_nulls("unreported")
    for as_of in reversed(days(earliest, latest)):
        # Those that are sure to be held are not tried, which spares estimating their usage.
        awaited = unreported.filter(pl.col("gas_day") <= as_of, as_of > earliest)
        late = groups.intersection(awaited["group"])
        if tried := groups - late:
            settled = drafter(ctx, tried, month, as_of if as_of < month.last_day else None)
            amounts |= dict(settled.balances.select("group", "amount").rows())
            groups = late | set(settled.holds["party"])
    return amounts | dict.fromkeys(groups)
