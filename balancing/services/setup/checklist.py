"""The steps from empty books to the go-live day. Each is judged from the books as they stand."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl
import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts.history import NAMED_IN
from balancing.gasday import FOREVER
from balancing.services.admin.go_live import live_from
from balancing.services.admin.sending_switch import sending_is_on
from balancing.services.core.access import ADMIN, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import count
from balancing.services.core.settings import store_settings, stored_settings
from balancing.services.notices.posting import CONTACTS, GETS_NOTICES
from balancing.services.parties.account_numbers import DETAILS
from balancing.services.records.examples import unused_examples
from balancing.services.records.tariff_sheets import list_sheets
from balancing.services.setup.mail_server import get_mail_server
from balancing.services.setup.utility import get_utility
from balancing.services.tasks.queue import TASKS, newest
from balancing.store.facts import current, load_table
from balancing.store.ledger import ENTRIES
from balancing.store.queries import any_row
from balancing.words import counted, long_day

StepName = Literal["utility", "tariffs", "mail", "parties", "openings", "parallel_run", "go_live"]
_Judged = tuple[bool, list[str]]


@dataclass(frozen=True)
class SetupStep:
    step: StepName
    title: str
    state: Literal["to_do", "done", "accepted"]
    findings: list[str]  # how it stands, in sentences
    accepted_by: str | None  # who said that it needs no more


@dataclass(frozen=True)
class Checklist:
    steps: list[SetupStep]
    sending: bool  # issuing sends invoices


def books_are_empty(ctx: Context) -> bool:
    with ctx.db.read() as session:
        return not any(
            any_row(session, current(table).c[holder].is_not(None))
            for holder, table in NAMED_IN.items()
        )


def get_checklist(ctx: Context, caller: Caller) -> Checklist:
    require(caller, ADMIN)
    steps = []
    with ctx.db.read() as session:
        stored = stored_settings(session)
        for step, (title, judge) in _STEPS.items():
            is_done, findings = judge(ctx, caller, session)
            by = None if is_done else stored.get(f"accepted:{step}")
            state: Any = "done" if is_done else "accepted" if by else "to_do"
            steps.append(SetupStep(step, title, state, findings, by))
        return Checklist(steps, sending_is_on(session))


def accept_step(ctx: Context, caller: Caller, step: StepName, accepted: bool) -> Checklist:
    """For what the books cannot show, such as that no account opens with a balance."""
    require(caller, ADMIN)
    if step == "go_live":
        raise Refused("needed", "The go-live day cannot be left out.")
    with ctx.db.write() as session:
        store_settings(session, {f"accepted:{step}": caller.name if accepted else None})
        audit(session, caller, ctx.now(), "setup.accept", step, accepted=accepted)
    return get_checklist(ctx, caller)


def _utility(ctx: Context, caller: Caller, _: Session) -> _Judged:
    utility = get_utility(ctx, caller)
    needed = {
        "name": utility.utility_name,
        "address": utility.utility_address,
        "remittance details": utility.remittance,
    }
    if missing := [name for name, given in needed.items() if not given]:
        return False, [f"Invoices still lack the utility's {', '.join(missing)}."]
    return True, [f"Invoices come from {utility.utility_name}."]


def _tariffs(ctx: Context, caller: Caller, _: Session) -> _Judged:
    hidden = unused_examples(ctx)
    sheets = [sheet for sheet in list_sheets(ctx, caller) if sheet.id not in hidden]
    if not sheets:
        return False, ["There are only the examples, and none of them is in use."]
    assumed = sum(sheet.assumed for sheet in sheets)
    found = [f"The books have {', '.join(sheet.id for sheet in sheets)}."]
    stand_ins = f"They have {counted(assumed, 'assumed figure')}, which invoices mark as such."
    return not assumed, found + [stand_ins] * bool(assumed)


def _mail(ctx: Context, caller: Caller, _: Session) -> _Judged:
    server = get_mail_server(ctx, caller)
    if server.password_is_lost:
        return False, ["This server cannot decrypt the mail password, so it sends no e-mail."]
    if not server.smtp_host:
        return False, ["No mail server is set up, so no notice or invoice is e-mailed."]
    told = "has taken a test message" if server.tested else "has not been tested yet"
    return server.tested, [f"The mail server {server.smtp_host} {told}."]


def _parties(ctx: Context, _caller: Caller, session: Session) -> _Judged:
    meters = load_table(session, "meters")
    named = {
        "supplier": load_table(session, "groups").filter(~pl.col("external")),
        "customer": meters,
    }
    totals, gaps = [], []
    for holder in NAMED_IN:
        billed = set(named[holder][holder].unique())
        totals.append(len(billed))
        details = sa.select(DETAILS.c.party).filter_by(holder=holder)
        contacts = sa.select(CONTACTS.c.party).filter_by(holder=holder, removed=False)
        lacks = {
            "no account number": [details.where(DETAILS.c.account_number.is_not(None))],
            "neither a billing contact nor a mailing address": [
                contacts.where(CONTACTS.c.billing),
                details.where(DETAILS.c.mailing_address.is_not(None)),
            ],
        }
        if holder == "supplier":
            lacks["no contact for orders"] = [contacts.where(GETS_NOTICES)]
        for what, having in lacks.items():
            if number := len(billed.difference(*map(session.connection().scalars, having))):
                gaps.append(f"{counted(number, holder)} {'has' if number == 1 else 'have'} {what}.")
    suppliers, customers = map(counted, totals, NAMED_IN)
    in_all = counted(meters["meter"].n_unique(), "meter")
    told = f"The books have {suppliers}, {customers} and {in_all}."
    return all(totals) and not gaps, [told, *gaps]


def _openings(_ctx: Context, _caller: Caller, session: Session) -> _Judged:
    groups = count(session, sa.select(current("openings").c.group).distinct())
    opened = sa.select(*ENTRIES.c["holder", "account"]).filter_by(kind="opening")
    accounts = count(session, opened.distinct())
    return bool(groups and accounts), [
        f"Opening imbalances are on record for {counted(groups, 'group')}, "
        f"and opening balances for {counted(accounts, 'account')}."
    ]


def _parallel_run(_ctx: Context, _caller: Caller, session: Session) -> _Judged:
    if task := newest(session, TASKS.c.kind == "parallel_run", TASKS.c.state == "done"):
        return True, [f"The last one was of {task.subject}."]
    return False, ["No month has been compared here with what was billed for it."]


def _go_live(_ctx: Context, _caller: Caller, session: Session) -> _Judged:
    if (day := live_from(session)) == FOREVER:
        return False, ["Until it is set, issuing sends nothing to customers or suppliers."]
    return True, [f"It is {long_day(day)}. Earlier months are sent only if staff ask."]


_STEPS: dict[StepName, tuple[str, Callable[[Context, Caller, Session], _Judged]]] = {
    "utility": ("Your utility", _utility),
    "tariffs": ("Tariffs", _tariffs),
    "mail": ("Mail", _mail),
    "parties": ("Suppliers, meters and contacts", _parties),
    "openings": ("Opening imbalances and balances", _openings),
    "parallel_run": ("A parallel run", _parallel_run),
    "go_live": ("The go-live day", _go_live),
}
