"""The ledger's accounts: which charges are tax, and the utility's own numbers."""

import re
from dataclasses import dataclass

import polars as pl
from sqlmodel import Session, select

from balancing.errors import Refused
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.store import runs
from balancing.store.database import lock
from balancing.store.tables.ledger import LedgerAccount
from balancing.tariff.book import TariffBook
from balancing.tariff.charges import Charge, PercentCharge

HEADINGS = (
    *("receivable", "cash", "revenue", "liability"),
    *("waived", "bad_debt", "opening_balance", "unbilled"),
)
_STATEMENT_TAX = "tax"


@dataclass(frozen=True)
class AccountNumber:
    ledger_account: str  # such as revenue:delivery, or a whole heading such as revenue
    gl_account: str | None


def list_numbers(ctx: Context, caller: Caller) -> list[AccountNumber]:
    """Every heading, and the accounts that have a number of their own."""
    require(caller, SETTLEMENT)
    with ctx.db.read() as session:
        numbers = dict.fromkeys(HEADINGS) | _numbers(session)
    return [AccountNumber(name, numbers[name]) for name in sorted(numbers)]


def set_number(ctx: Context, caller: Caller, number: AccountNumber) -> AccountNumber:
    """With no `gl_account`, the number is removed."""
    require(caller, SETTLEMENT)
    name = number.ledger_account
    if not re.fullmatch(rf"({'|'.join(HEADINGS)})(:\S+)?", name):
        told = f"A ledger account is one of {', '.join(HEADINGS)}, or the like of revenue:delivery."
        raise Refused("no_ledger_account", told)
    with ctx.db.write() as session:
        lock(session, "ledger accounts")
        if number.gl_account:
            session.merge(LedgerAccount(ledger_account=name, gl_account=number.gl_account))
        elif row := session.get(LedgerAccount, name):
            session.delete(row)
        audit(session, caller, ctx.now(), "ledger_account.save", name, number=number.gl_account)
    return number


def gl_account(session: Session) -> pl.Expr:
    """For a frame with `ledger_account`: its own number, or else its heading's."""
    name, numbers = pl.col("ledger_account"), _numbers(session)
    return pl.coalesce(
        each.replace_strict(numbers, default=None, return_dtype=pl.String)
        for each in (name, name.str.replace(":.*", ""))
    ).alias("gl_account")


def bill_charges(session: Session, *books: TariffBook) -> list[tuple[str, Charge]]:
    """Each code and charge of every rate that something was issued under, and of `books`."""
    issued = {run.book: run for run in runs.list_runs(session)}.values()
    return [
        charge
        for book in (*books, *(runs.book_of(session, run) for run in issued))
        for rate in book.rates.values()
        for edition in rate.editions()
        for charge in edition.terms.charges.items()
    ]


def is_tax(session: Session, *books: TariffBook) -> pl.Expr:
    """For a frame with `code`."""
    charges = bill_charges(session, *books)
    codes = {code for code, each in charges if isinstance(each, PercentCharge) and each.tax}
    return pl.col("code").is_in([_STATEMENT_TAX, *codes])


def _numbers(session: Session) -> dict[str, str | None]:
    return {row.ledger_account: row.gl_account for row in session.exec(select(LedgerAccount))}
