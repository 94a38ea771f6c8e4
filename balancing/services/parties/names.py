"""What people call a party or a site. Whoever may see an id may see its name."""

from collections.abc import Collection, Iterable

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.context import Context
from balancing.services.core.paging import containing
from balancing.services.parties.account_numbers import DETAILS, account_key
from balancing.store.queries import in_steps
from balancing.store.tables import table_of
from balancing.store.tables.parties import BillingDetails, Customer, Site, Supplier

_HOLDERS = ("supplier", "customer")
_NAMES = {
    "supplier": table_of(Supplier).c["supplier", "name"],
    "customer": table_of(Customer).c["customer", "name"],
    "meter": table_of(Site).c["meter", "site_name"],
}


def names_of(session: Session, kind: str, ids: Iterable[str]) -> dict[str, str]:
    """For those suppliers, customers or meters that have one."""
    key, name = _NAMES[kind]
    query = sa.select(key, name).where(name.is_not(None))
    return {
        row[0]: row[1]
        for some in in_steps(ids)
        for row in session.connection().execute(query.where(key.in_(some)))
    }


def known_as(ctx: Context, kind: str, ids: Collection[str]) -> dict[str, str]:
    """Each one's name, or else its id."""
    with ctx.db.read() as session:
        names = names_of(session, kind, ids) if kind in _NAMES else {}
    return {id_: names.get(id_) or id_ for id_ in ids}


def goes_by(text: str, kind: str, ids: sa.ColumnElement[str]) -> sa.ColumnElement[bool]:
    """A search of a column of ids: by name or account number, or by a site's name or address."""
    key, name = _NAMES[kind]
    if kind == "meter":
        return ids.in_(sa.select(key).where(containing(text, name, key.table.c.service_address)))
    named = ids.in_(sa.select(key).where(containing(text, name)))
    numbered = sa.select(DETAILS.c.party).filter_by(holder=kind, account_key=account_key(text))
    return named | ids.in_(numbered)


def of_account(text: str | None, rows: sa.FromClause) -> sa.ColumnElement[bool]:
    """A search of rows with a holder and an account. No text finds everything."""
    if not text:
        return sa.true()
    known = ((rows.c.holder == kind) & goes_by(text, kind, rows.c.account) for kind in _HOLDERS)
    return sa.or_(containing(text, rows.c.account), *known)


def of_meter(text: str | None, rows: sa.FromClause) -> sa.ColumnElement[bool]:
    """A search of rows with a meter and a customer. No text finds everything."""
    if not text:
        return sa.true()
    ids = {kind: rows.c[kind] for kind in ("meter", "customer")}
    return sa.or_(containing(text, *ids.values()), *(goes_by(text, *each) for each in ids.items()))


def with_names(session: Session, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows with a `holder` and an `account` get `account_name` and `account_number`.

    They get `site_name` too if they have a `party`, which on a customer's row is a meter.
    """
    accounts = rows.select("holder", "account").unique()
    numbered = sa.select(*DETAILS.c["holder", "party", "account_number"])
    numbers = {
        (holder, party): number
        for some in in_steps(accounts["account"])
        for holder, party, number in session.connection().execute(
            numbered.where(DETAILS.c.holder.in_(_HOLDERS), DETAILS.c.party.in_(some))
        )
    }
    names = {
        kind: names_of(session, kind, accounts.filter(holder=kind)["account"]) for kind in _HOLDERS
    }
    known = pl.DataFrame(
        [(*each, names[each[0]].get(each[1]), numbers.get(each)) for each in accounts.rows()],
        dict.fromkeys(("holder", "account", "account_name", "account_number"), pl.String),
        orient="row",
    )
    rows = rows.join(known, on=["holder", "account"], how="left", maintain_order="left")
    if "party" not in rows.columns:
        return rows
    sites = names_of(session, "meter", rows.filter(holder="customer")["party"])
    site = pl.col("party").replace_strict(sites, default=None, return_dtype=pl.String)
    return rows.with_columns(site_name=pl.when(holder="customer").then(site))


def account_number_of(ctx: Context, holder: str, party: str) -> str | None:
    with ctx.db.read() as session:
        details = session.get(BillingDetails, (holder, party))
    return details.account_number if details else None
