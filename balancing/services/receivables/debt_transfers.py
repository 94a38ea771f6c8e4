"""Moving a shared debt off its supplier, as its shares reach the customers' bills (rule 22).

The supplier's credit always equals the shares that stand billed. Each issue works that out afresh
and records the difference, so the order of events does not matter.
"""

from collections.abc import Iterator

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing.editions import RuleEdition
from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.invoicing.invoices import ACCOUNT, local_day
from balancing.rules.receivables.debt_share import DEBT, of_debts
from balancing.rules.settlement.result import Settlement
from balancing.store import ledger
from balancing.store.batches import Stamp
from balancing.store.facts import row_on
from balancing.store.frames import insert_frame, read_frame
from balancing.store.ledger import ENTRIES, TRANSFERS
from balancing.store.runs import DOCUMENTS, Filter
from balancing.store.tables.documents import Run
from balancing.store.tables.ledger import Entry
from balancing.tariff.book import TariffBook
from balancing.tariff.rate import ONE_OFF
from balancing.units import dollars

SHARED_DEBT: ledger.EntryKind = "shared_debt"
_SHARE = ["month", "meter", *DEBT]


def transfers_due(session: Session, book: TariffBook, settlement: Settlement) -> pl.DataFrame:
    """month, meter, DEBT, supplier, amount: what must move when this settlement is issued."""
    moved = _moved(session)
    billed = _billed(settlement, moved)
    if not book.rules.moves_shared_debt:
        return moved.clear()
    if billed.is_empty():
        return _less(moved.clear(), moved)
    debts = billed.select(DEBT).unique()
    suppliers = [debtor(session, *debt, settling=settlement)[0] for debt in debts.rows()]
    if None in suppliers:
        raise Refused(
            "no_debtor",
            f"A row of charges shares a debt of group {debts['group'][suppliers.index(None)]},"
            " and there is no such group. Correct or withdraw the row.",
        )
    return _less(billed.join(debts.with_columns(supplier=pl.Series(suppliers)), on=DEBT), moved)


def after_transfers(owed: pl.DataFrame, due: pl.DataFrame) -> pl.DataFrame:
    """Balances, so that a run's invoice does not ask a supplier for what the run moves."""
    credits = due.select(holder=pl.lit("supplier"), account="supplier", balance=-col("amount"))
    return pl.concat([owed, credits]).group_by(ACCOUNT).agg(pl.sum("balance"))


def transfer(
    session: Session, book: TariffBook, run: Run, last_run: int, due: pl.DataFrame
) -> list[Entry]:
    """An entry for each debt. `run` has no number if it had no document to issue."""
    entries = []
    for (supplier, *debt), rows in due.group_by("supplier", *DEBT, maintain_order=True):
        number = None
        if amount := int(rows["amount"].sum()):
            why = f"Moved {'to' if amount > 0 else 'back from'} the group's customers"
            stamp, day = Stamp(run.issued_by, run.issued_at, why), local_day(book, run.issued_at)
            values = {"day": day, "amount": -amount, "reference": debt_name(*debt)}
            entry = ledger.new_entry(SHARED_DEBT, "supplier", supplier, stamp, **values)
            entries += ledger.add_entries(session, [entry])
            number = entry.number
        stored = rows.with_columns(
            run=last_run + 1, in_run=bool(run.number), entry=pl.lit(number, pl.Int64)
        )
        insert_frame(session, TRANSFERS, stored)
    return entries


def debt_name(group: str, first: str, last: str) -> str:
    return f"group {group}, {first}" + (f" to {last}" if last != first else "")


def debtor(
    session: Session, group: str, first: str, last: str, *, settling: Settlement | None = None
) -> tuple[str | None, int | None]:
    """The supplier that was charged for a group's months, and how much, if any was issued.

    Until then it is the supplier on the nearest statement, or else the one on record.
    """
    theirs = Filter(holder="supplier", party=group).conditions(DOCUMENTS)
    query = sa.select(*DOCUMENTS.c["month", "account", "amount"]).where(*theirs)
    charged = read_frame(session, query)
    if settling and group in settling.balances["group"]:
        day = settling.month.first_day
        nothing = settling.balances.select("group", "supplier", amount=pl.lit(0, pl.Int64))
        now = pl.concat(
            [nothing, settling.statements.select(nothing.columns)], how="vertical_relaxed"
        )
        charged = charged.filter(col("month") != day).vstack(
            now.filter(group=group).select(
                month=day, account=col("supplier").cast(pl.String), amount="amount"
            )
        )
    month = col("month").dt.strftime("%Y-%m")
    apart = (col("month") - pl.lit(f"{last}-01").str.to_date(strict=False)).dt.total_days().abs()
    within = month.is_between(pl.lit(first), pl.lit(last))
    ranked = (
        charged.group_by("account", apart=pl.when(within).then(0).otherwise(apart))
        .agg(pl.sum("amount"))
        .sort("apart", -col("amount").abs(), "account")
    )
    for supplier, days, amount in ranked.head(1).rows():
        return supplier, amount if days == 0 else None
    if known := row_on(session, "groups", group, Month.parse(first).first_day):
        return known["supplier"], None
    return None, None


def unmoved_shares(session: Session, run: Run, settlement: Settlement) -> Iterator[str]:
    """Faults: where what had been moved after a run is not what its month's bills held."""
    moved = _moved(session, TRANSFERS.c.run <= run.number, TRANSFERS.c.month == run.month)
    if moved.is_empty() and not RuleEdition(run.edition).moves_shared_debt:
        return
    wrong = _less(_billed(settlement, moved), moved.drop("supplier"))
    for _, meter, group, first, last, amount in wrong.rows():
        yield (
            f"the debt of {debt_name(group, first, last)} that was moved to meter {meter} is"
            f" {dollars(abs(amount))} {'less' if amount > 0 else 'more'} than its bill has"
        )


def unmatched_entries(session: Session) -> Iterator[str]:
    """Faults: where a supplier's credit is not the sum of the shares that it moved."""
    shares = read_frame(session, sa.select(*TRANSFERS.c["entry", "supplier", "amount"]))
    credits = sa.select(*ENTRIES.c["number", "account", "amount"]).filter_by(kind=SHARED_DEBT)
    both = shares.vstack(
        read_frame(session, credits).select(entry="number", supplier="account", amount="amount")
    )
    uneven = both.group_by("entry", "supplier").agg(pl.sum("amount")).filter(col("amount") != 0)
    for entry, supplier, amount in uneven.sort("entry", "supplier").rows():
        where = f"Ledger entry {entry}" if entry else "The account"
        yield f"{where} of {supplier} differs by {dollars(abs(amount))} from the shares it moved"


def _moved(session: Session, *where: sa.ColumnElement[bool]) -> pl.DataFrame:
    query = sa.select(*TRANSFERS.c[(*_SHARE, "supplier", "amount")]).where(*where)
    return read_frame(session, query)


def _billed(settlement: Settlement, moved: pl.DataFrame) -> pl.DataFrame:
    """The shares on bills once a settlement is issued. Other months and held bills keep theirs."""
    day, held = settlement.month.first_day, settlement.holds.filter(document="bill")["party"]
    kept = moved.filter((col("month") != day) | col("meter").is_in(held.cast(pl.String).implode()))
    lines = settlement.bills.filter(code=ONE_OFF).select(
        col("meter").cast(pl.String), "description", "amount"
    )
    parts = (kept, of_debts(lines).with_columns(month=day))
    return pl.concat(part.select(*_SHARE, "amount") for part in parts)


def _less(wanted: pl.DataFrame, moved: pl.DataFrame) -> pl.DataFrame:
    key = moved.drop("amount").columns
    both = pl.concat([wanted.select(moved.columns), moved.with_columns(-col("amount"))])
    return both.group_by(key).agg(pl.sum("amount")).filter(col("amount") != 0).sort(key)
