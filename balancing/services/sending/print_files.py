"""The invoices that go by post, as one PDF to print. A task makes it."""

from collections.abc import Mapping

import polars as pl
import sqlalchemy as sa

from balancing.documents.output_folder import Content
from balancing.documents.pdf.render import Page
from balancing.gasday import Month
from balancing.services.admin.sending_switch import sending_is_on
from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.core.settings import letterhead
from balancing.services.documents.printing import pages_pdf
from balancing.services.sending.dispatches import DISPATCHES, PAPER, Item, may_leave
from balancing.services.sending.mailings import next_mailing
from balancing.services.sending.pages import pages_of
from balancing.services.tasks.archives import keep_results
from balancing.services.tasks.queue import TASKS, UNFINISHED, Step, TaskRecord, enqueue, newest
from balancing.services.tasks.results import Counted
from balancing.store.queries import any_row

MOST_IN_A_FILE = 500  # it is laid out in memory, and other tasks get their turn between files
_AT_ONCE = 100
_ON_PAPER = DISPATCHES.c.channel == PAPER
_PRINTING = _ON_PAPER & (DISPATCHES.c.status == "printing")


def ask_for_print_file(ctx: Context) -> None:
    """One at a time, once every queued invoice has been addressed."""
    with ctx.db.read() as session:
        if next_mailing(session) or newest(session, TASKS.c.kind == "print_file", UNFINISHED):
            return
        waiting = (_ON_PAPER, DISPATCHES.c.status == "waiting", may_leave(sending_is_on(session)))
        first = sa.select(DISPATCHES.c.month).where(*waiting).order_by(DISPATCHES.c.id).limit(1)
        month = session.connection().scalar(first)
        if not (month or any_row(session, _PRINTING)):
            return
    with ctx.db.write() as session:
        connection, update = session.connection(), DISPATCHES.update()
        lost = DISPATCHES.c.task.not_in(sa.select(TASKS.c.id).where(UNFINISHED))
        why = "Its print file could not be made. The list of tasks says why."
        connection.execute(update.where(_PRINTING, lost).values(status="failed", error=why))
        if month:
            task = enqueue(session, SYSTEM, ctx.now(), "print_file", str(Month.of(month)))
            some = sa.select(DISPATCHES.c.id).where(*waiting, DISPATCHES.c.month == month)
            some = some.order_by(DISPATCHES.c.id).limit(MOST_IN_A_FILE).correlate(None)
            taken = update.where(DISPATCHES.c.id.in_(some), *waiting)
            connection.execute(taken.values(status="printing", task=task.id))


def run_print_file(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    mine = (DISPATCHES.c.month == Month.parse(task.subject).first_day, DISPATCHES.c.task == task.id)
    with ctx.db.read() as session:
        rows = session.connection().execute(sa.select(DISPATCHES).where(*mine).order_by("id"))
        items = list(dict.fromkeys(map(Item.of, rows)))
    printed: dict[Item, list[Page]] = {}
    faults: dict[Item, str] = {}
    for start in range(0, len(items), _AT_ONCE):
        step(f"Preparing invoice {start + 1:,} of {len(items):,}")
        for item, pages in pages_of(ctx, items[start : start + _AT_ONCE]).items():
            if isinstance(pages, str) or not pages[0].mail_to:
                faults[item] = pages if isinstance(pages, str) else "It has no address any more."
            else:
                printed[item] = pages
    if printed:
        step("Writing the print file")
        keep_results(ctx, task, _files(ctx, f"invoices-{task.subject}", printed))
    with ctx.db.write() as session:
        connection, update = session.connection(), DISPATCHES.update().where(*mine)
        connection.execute(update.values(status="printed", tried_at=ctx.now()))
        for item, why in faults.items():
            connection.execute(update.where(item.its_dispatches).values(status="failed", error=why))
    return Counted(len(printed))


def _files(ctx: Context, stem: str, printed: Mapping[Item, list[Page]]) -> dict[str, Content]:
    """The PDF, and a list of its envelopes in order."""
    every_page = [page for pages in printed.values() for page in pages]
    pdf = pages_pdf(stem, every_page, letterhead(ctx.db))
    envelopes = [(i.invoice, i.account, "; ".join(p[0].mail_to)) for i, p in printed.items()]
    listed = pl.DataFrame(envelopes, ["invoice", "account", "address"], orient="row")
    return {pdf.name: pdf.content, f"{stem}.csv": listed}
