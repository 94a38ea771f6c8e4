"""Sharing what a supplier left unpaid among its customers, as one-off charges (rule 22)."""

from dataclasses import dataclass
from datetime import date

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.errors import NotFound, Refused
from balancing.facts import TABLES
from balancing.gasday import Month
from balancing.rules.receivables.debt_share import DEBT, SUPPLY_PRICE, debt_charges, of_debts
from balancing.services.core.access import SETTLEMENT, Caller, require, visible_group
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.receivables.debt_transfers import debt_name, debtor
from balancing.services.receivables.undelivered_gas import undelivered_gas_charges
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.facts import load_facts, load_table
from balancing.store.frames import read_frame
from balancing.store.ledger import TRANSFERS, owed_by
from balancing.store.recording import record, withdraw
from balancing.units import dollars


@dataclass(frozen=True)
class DebtRequest:
    group: str
    first_month: Month
    last_month: Month | None
    dated: date  # of the charges, which picks the bills that they go on
    amount: int | None = None  # by default, what is unpaid of those months' statements
    undelivered: bool = False  # bill the gas used beyond deliveries at supply rates

    @property
    def debt(self) -> tuple[str, str, str]:
        return self.group, str(self.first_month), str(self.last_month or self.first_month)


@dataclass(frozen=True)
class ShareCharge:
    meter: str
    date: date
    description: str
    amount: Cents


@dataclass(frozen=True)
class Sharing:
    supplier: str
    unpaid: Cents  # the supplier's balance, less its other debts that are shared and not yet billed
    moves: Cents  # off the supplier's account, as the charges are billed
    total: Cents  # of the charges
    replaces: Cents  # earlier shares of the same debt
    charges: list[ShareCharge]


@dataclass(frozen=True)
class SharedDebt:
    group: str
    first_month: str
    last_month: str
    supplier: str
    meters: int
    shared: Cents  # in the charges on file
    moved: Cents  # on issued bills, and so off the supplier's account
    excess: Cents  # the credit that the supplier has once all its shares are billed

    @property
    def name(self) -> str:
        return debt_name(self.group, self.first_month, self.last_month)

    @property
    def warning(self) -> str | None:
        if not self.excess:
            return None
        return (
            f"The shares of {self.name} leave {self.supplier} {dollars(self.excess)} in credit:"
            " it has paid since, or more was shared than it owes. Share the debt again, for less."
        )


def preview_sharing(ctx: Context, caller: Caller, request: DebtRequest) -> Sharing:
    """The charges that `share_debt` would record. It changes nothing."""
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        return _sharing(ctx, session, caller, request)


def share_debt(ctx: Context, caller: Caller, request: DebtRequest, reason: str) -> Sharing:
    """Record the charges, in place of any earlier shares of the same group and months."""
    require(caller, SETTLEMENT)
    stamp = Stamp(caller.name, ctx.now(), reason)
    stamp.require_reason("Sharing a debt")
    with ctx.db.write() as session:
        lock(session, "shared debts")
        sharing = _sharing(ctx, session, caller, request)
        rows = pl.DataFrame(sharing.charges).with_columns(id=pl.lit(""))
        key = [name for name in TABLES["charges"].key if name in rows.columns]
        stale = _charges_of(session, request.debt).join(rows, on=key, how="anti")
        if stale.height:
            withdraw(session, "charges", stale, stamp)
        record(session, {"charges": rows}, stamp)
        name, total = debt_name(*request.debt), dollars(sharing.total)
        audit(session, caller, stamp.at, "debt.share", name, amount=total, reason=reason)
    return sharing


def withdraw_shares(
    ctx: Context, caller: Caller, group: str, first: Month, last: Month | None, reason: str
) -> SharedDebt | None:
    """Gives the debt if some of it was billed: that goes back when its month is issued again."""
    require(caller, SETTLEMENT)
    stamp, debt = Stamp(caller.name, ctx.now(), reason), (group, str(first), str(last or first))
    stamp.require_reason("A withdrawal")
    with ctx.db.write() as session:
        lock(session, "shared debts")
        if (charges := _charges_of(session, debt)).is_empty():
            raise NotFound(f"No shares of the debt of {debt_name(*debt)} are on file.")
        withdraw(session, "charges", charges, stamp)
        audit(session, caller, stamp.at, "debt.withdraw", debt_name(*debt), reason=reason)
        return find_shared_debt(session, debt)


def list_shared_debts(
    ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE
) -> Page[SharedDebt]:
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        return page_of(shared_debts(session), paging)


def shared_debts(session: Session) -> list[SharedDebt]:
    """Each debt that has shares on file or on bills, the latest first."""
    shares = of_debts(load_table(session, "charges").select("meter", "description", "amount"))
    moved = read_frame(session, sa.select(*TRANSFERS.c[(*DEBT, "amount")]))
    debts = (
        shares.group_by(DEBT)
        .agg(meters=col("meter").n_unique(), shared=pl.sum("amount"))
        .join(moved.group_by(DEBT).agg(moved=pl.sum("amount")), on=DEBT, how="full", coalesce=True)
        .fill_null(0)
        .filter((col("meters") > 0) | (col("moved") != 0))
        .sort("last_month", "first_month", "group", descending=[True, True, False])
    )
    suppliers = [debtor(session, *debt)[0] for debt in debts.select(DEBT).rows()]
    debts = debts.with_columns(
        supplier=pl.Series(suppliers, dtype=pl.String),
        owes=pl.Series(
            [owed_by(session, "supplier", each or "") for each in suppliers], dtype=pl.Int64
        ),
    ).drop_nulls("supplier")  # issuing names a row whose group is unknown
    left = col("owes") - (col("shared") - col("moved")).sum().over("supplier")
    debts = debts.with_columns(excess=(-left).clip(0, col("shared").clip(0))).drop("owes")
    return [SharedDebt(**row) for row in debts.iter_rows(named=True)]


def find_shared_debt(session: Session, debt: tuple[str, str, str]) -> SharedDebt | None:
    return next((each for each in shared_debts(session) if each.name == debt_name(*debt)), None)


def _sharing(ctx: Context, session: Session, caller: Caller, request: DebtRequest) -> Sharing:
    group, first = request.group, request.first_month
    last, name = request.last_month or first, debt_name(*request.debt)
    visible_group(session, caller, group)
    if last < first:
        raise Refused("bad_months", f"The last month, {last}, is before the first, {first}.")
    supplier, charged = debtor(session, *request.debt)
    if supplier is None or charged is None:
        raise Refused("not_issued", f"No statement has been issued for {name}. Issue it first.")
    unpaid, replaces = owed_by(session, "supplier", supplier), 0
    for each in shared_debts(session):
        if each.name == name:
            unpaid, replaces = unpaid + each.moved, each.shared
        elif each.supplier == supplier:
            unpaid -= each.shared - each.moved
            if (
                each.group == group
                and each.first_month <= str(last)
                and str(first) <= each.last_month
            ):
                charged -= each.shared
    amount = min(unpaid, charged) if request.amount is None else request.amount
    if unpaid <= 0 or (amount <= 0 and request.amount is None):
        raise Refused("nothing_unpaid", f"{supplier} has nothing unpaid to share for {name}.")
    if not 0 < amount <= unpaid:
        most = f"From $0.01 to {dollars(unpaid)} can be shared, which is what {supplier} owes."
        raise Refused("bad_amount", most)
    facts = load_facts(session, groups=[group], first_day=first.first_day)
    if not request.undelivered:
        charges = debt_charges(facts, ctx.book, group, first, last, amount, request.dated)
    elif last == first:
        charges = undelivered_gas_charges(ctx, session, facts, group, first, amount, request.dated)
    else:
        raise Refused("bad_months", "Gas used beyond deliveries is billed a month at a time.")
    moves, total = (int(rows["amount"].sum()) for rows in (of_debts(charges), charges))
    rows = [ShareCharge(*row) for row in charges.rows()]
    return Sharing(supplier, unpaid, moves, total, replaces, rows)


def _charges_of(session: Session, debt: tuple[str, str, str]) -> pl.DataFrame:
    charges = load_table(session, "charges")
    described = charges.select("description").unique()
    named = pl.concat([of_debts(described), of_debts(described, SUPPLY_PRICE)])
    return charges.join(named.filter(**dict(zip(DEBT, debt, strict=True))), "description", "semi")
