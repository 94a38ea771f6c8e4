"""What has been sent, and what has not."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa
from sqlmodel import Session

from balancing.gasday import Month
from balancing.services.admin.sending_switch import ADDRESSED, NOT_SENT, OFF, QUEUED, sending_is_on
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, containing, count, page, shaped
from balancing.services.notices.channels import current_alarms, mail_warning_in
from balancing.services.notices.posting import EMAIL
from balancing.services.parties.names import of_account
from balancing.services.sending.dispatches import DISPATCHES, STANDING, UNDELIVERED, UNDER_WAY
from balancing.store import runs
from balancing.store.runs import INVOICES, in_run
from balancing.store.tables.sending import Mailing

Stage = Literal["sent", "printed", "under_way", "unsure", "undelivered"]
_STAGES: dict[Stage, tuple[str, ...]] = {
    "sent": ("sent",),
    "printed": ("printed",),
    "under_way": UNDER_WAY,
    "unsure": ("unsure",),
    "undelivered": UNDELIVERED,
}


@dataclass(frozen=True)
class DispatchRecord:
    id: int
    month: MonthName
    invoice: str | None  # none for a supplier's draft statements
    holder: str
    account: str
    channel: str
    address: str
    status: str
    replaced: bool
    attempts: int
    asked_by: str | None  # none if issuing queued it
    tried_at: datetime | None
    error: str | None
    task: int | None  # whose files have the print file


@dataclass(frozen=True)
class PrintFile:
    task: int
    invoices: int
    made_at: datetime


@dataclass(frozen=True)
class MonthSending:
    month: MonthName
    invoices: int
    queued: int  # invoices that are about to be given their dispatches
    not_sent: int  # invoices that issuing did not queue, and nobody has asked for
    not_sent_because: str | None
    dispatches: dict[str, int]  # of invoices: sent, printed, under_way, unsure and undelivered
    print_files: list[PrintFile]
    sending: bool
    cautions: list[str]  # why e-mail is not leaving


def month_sending(ctx: Context, caller: Caller, month: Month) -> MonthSending:
    require(caller, SETTLEMENT)
    its = (DISPATCHES.c.month == month.first_day, DISPATCHES.c.invoice.is_not(None))
    by_status = sa.select(DISPATCHES.c.status, sa.func.count()).where(*its, STANDING)
    files = sa.select(DISPATCHES.c.task, sa.func.count(), sa.func.max(DISPATCHES.c.tried_at))
    files = files.where(*its, DISPATCHES.c.status == "printed").group_by("task").order_by("task")
    with ctx.db.read() as session:
        connection = session.connection()
        counts = {row[0]: row[1] for row in connection.execute(by_status.group_by("status"))}
        left = _left(session, month)
        down = [a.text for a in current_alarms(session, ctx.now()) if a.channel == EMAIL]
        return MonthSending(
            month,
            count(
                session,
                sa.select(INVOICES.c.id).where(INVOICES.c.run_id.in_(runs.issued_runs(month))),
            ),
            left.get(QUEUED, 0),
            sum(left.get(state, 0) for state in NOT_SENT),
            "; ".join(why for state, why in NOT_SENT.items() if left.get(state)) or None,
            {stage: sum(counts.get(s, 0) for s in some) for stage, some in _STAGES.items()},
            [PrintFile(*row) for row in connection.execute(files)],
            sending_is_on(session),
            [*filter(None, [mail_warning_in(session)]), *down],
        )


def _left(session: Session, month: Month) -> dict[str, int]:
    """Invoices with no dispatch, by their mailing's state. An earlier release's runs have none."""
    found: dict[str, int] = {}
    has_one = sa.exists().where(DISPATCHES.c.invoice == INVOICES.c.number)
    for run in runs.list_runs(session, month):
        state = mailing.state if (mailing := session.get(Mailing, run.id)) else OFF
        if state != ADDRESSED:
            without = sa.select(INVOICES.c.id).where(in_run(INVOICES.c.id, run.id), ~has_one)
            found[state] = found.get(state, 0) + count(session, without)
    return found


def list_dispatches(
    ctx: Context,
    caller: Caller,
    paging: Paging = FIRST_PAGE,
    *,
    month: Month | None = None,
    invoice: str | None = None,
    stage: Stage | None = None,
    search: str | None = None,
) -> Page[DispatchRecord]:
    """The newest first. Those that were replaced show only for one invoice."""
    require(caller, SETTLEMENT)
    query = sa.select(DISPATCHES).where(
        of_account(search, DISPATCHES) | containing(search, *DISPATCHES.c["invoice", "address"]),
        DISPATCHES.c.invoice == invoice if invoice else STANDING,
    )
    if month:
        query = query.where(DISPATCHES.c.month == month.first_day)
    if stage:
        query = query.where(DISPATCHES.c.status.in_(_STAGES[stage]))
    with ctx.db.read() as session:
        return page(
            session,
            query.order_by(DISPATCHES.c.id.desc()),
            paging,
            lambda row: shaped(DispatchRecord, row._mapping),
        )
