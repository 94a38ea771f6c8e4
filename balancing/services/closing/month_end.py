"""Closing a month through the server: drafting, issuing and verifying, each as a task."""

from dataclasses import fields
from datetime import date

import polars as pl
from sqlmodel import Session

from balancing import units
from balancing.documents.issue_files import issue_files
from balancing.documents.settlement_files import settlement_files
from balancing.errors import Refused
from balancing.findings import holds_in, warnings_in
from balancing.gasday import Month, add_business_days
from balancing.rules.closing.arrivals import arrivals
from balancing.rules.closing.review import to_acknowledge
from balancing.rules.settlement.result import Settlement
from balancing.services.closing.review import require_acknowledged, review
from balancing.services.core.access import SETTLEMENT, SYSTEM, Caller, require
from balancing.services.core.context import Context
from balancing.services.nominations.deciding import close_cycles
from balancing.services.notices import posting
from balancing.services.orders.review import ChargeToReview
from balancing.services.positions.daily_positions import (
    tariffs_in_use,
    tell_each_supplier,
    was_nominated,
)
from balancing.services.receivables.late_charges import apply_late_charges
from balancing.services.settlement.drafts import load_inputs
from balancing.services.settlement.issued import list_runs
from balancing.services.settlement.issuing import issue_month
from balancing.services.settlement.verification import verify
from balancing.services.tasks import files
from balancing.services.tasks.archives import bundle_of, keep_results
from balancing.services.tasks.queue import TASKS, Kind, Step, TaskRecord, enqueue, named, newest
from balancing.services.tasks.results import Counted, Drafted, Finding, IssuedRun, Verified
from balancing.store import batches, counters
from balancing.store.batches import Stamp
from balancing.store.database import lock
from balancing.store.run_writing import RUN_COUNTER
from balancing.store.runs import issued_carry
from balancing.store.tariffs import keep_book
from balancing.tariff.balancing import Tariff

_HOLDS_NAMED = 20


def start_draft(
    ctx: Context, caller: Caller, month: Month, *, as_of: date | None = None, estimate: bool = True
) -> TaskRecord:
    require(caller, SETTLEMENT)
    if as_of and Month.of(as_of) != month:
        raise Refused("as_of_outside_month", f"{as_of} is not in {month}.")
    return _start(ctx, caller, "draft", str(month), as_of=as_of, estimate=estimate)


def start_issue(
    ctx: Context,
    caller: Caller,
    month: Month,
    *,
    estimate: bool = False,
    reason: str | None = None,
    strict: bool = False,
) -> TaskRecord:
    """Asked again, it issues adjustments only, or nothing. `strict` needs the review to be done."""
    return _start(ctx, caller, "issue", str(month), estimate=estimate, reason=reason, strict=strict)


def start_verify(ctx: Context, caller: Caller) -> TaskRecord:
    return _start(ctx, caller, "verify", "books")


def start_late_charges(ctx: Context, caller: Caller) -> TaskRecord:
    return _start(ctx, caller, "late_charges", "books")


def business_day(tariff: Tariff, month: Month, name: str) -> date | None:
    """The date of one of the tariff's month-end deadlines, such as `drafts_by`."""
    terms = tariff.on(month.last_day)
    if terms is None:
        return None
    count = int(getattr(terms.month_end, name))
    return add_business_days(month.last_day, count, terms.month_end.days_off)


def ask_for_drafts(ctx: Context) -> None:
    """Queue last month's draft for the suppliers, once, when measurement has closed."""
    now = ctx.now()
    with ctx.db.read() as session:
        todays = [(t, t.clock.calendar_day(now)) for t in tariffs_in_use(ctx, session)]
    if not todays:
        return
    month = Month.of(min(today for _, today in todays)) - 1
    closes = [(business_day(t, month, "measurement_closes"), today) for t, today in todays]
    if any(day and today <= day for day, today in closes) or list_runs(ctx.db, month):
        return
    once = f"draft:{month}"
    with ctx.db.write() as session:
        lock(session, once)
        if not named(session, once) and was_nominated(session, month.first_day, month.last_day):
            options = {"as_of": None, "estimate": True, "send": True}
            enqueue(session, SYSTEM, now, "draft", str(month), once=once, **options)


def latest_draft(session: Session, month: Month) -> TaskRecord | None:
    """Of those that were finished."""
    return newest(
        session, TASKS.c.kind == "draft", TASKS.c.subject == str(month), TASKS.c.state == "done"
    )


def run_draft(ctx: Context, task: TaskRecord, step: Step) -> Drafted:
    asked, month = task.arguments, Month.parse(task.subject)
    step(f"Settling {month}")
    close_cycles(ctx)
    as_of = asked["as_of"] and date.fromisoformat(asked["as_of"])
    with ctx.db.read() as session:
        revision, last_run = batches.revision(session), counters.last_taken(session, RUN_COUNTER)
        carry, estimate = issued_carry(session), asked["estimate"]
        inputs = load_inputs(session, ctx.book, month, carry=carry, as_of=as_of, estimate=estimate)
        earlier = latest_draft(session, month)
    reviewed = review(ctx, inputs.settle())
    settled = reviewed.settlement
    step("Writing the files")
    statements, bills = settled.balances, settled.periods
    parts = {"statements": statements, "bills": bills}
    parts |= {"holds": holds_in(settled.findings), "warnings": warnings_in(settled.findings)}
    flagged = [vars(charge) for charge in reviewed.flagged]
    parts["flagged"] = pl.DataFrame(flagged, [field.name for field in fields(ChargeToReview)])
    parts |= {
        "review": to_acknowledge(reviewed.every),
        "arrivals": arrivals(inputs),
    }
    keep_results(ctx, task, settlement_files(settled) | {"review.csv": reviewed.every}, parts)
    if asked.get("send") and (statements.height or bills.height or settled.holds.height):
        _send_drafts(ctx, settled)
    if earlier:
        files.discard(ctx, bundle_of(earlier))
    with ctx.db.write() as session:
        tariffs = keep_book(session, ctx.book)
    return Drafted(
        *(settled.as_of, revision),
        *(statements.height, _total(statements), bills.height, _total(bills)),
        estimated=_total(statements, "estimated") + _total(bills, "estimated"),
        holds=settled.holds.height,
        warnings=settled.warnings.height,
        missing=settled.findings.filter(pl.col("document").is_null())["table"].count(),
        last_run=last_run,
        tariffs=tariffs,
        edition=ctx.book.rules.number,
    )


def run_issue(ctx: Context, task: TaskRecord, step: Step) -> IssuedRun:
    close_cycles(ctx)
    month, stamp = (
        Month.parse(task.subject),
        Stamp(task.asked_by, ctx.now(), task.arguments["reason"]),
    )

    def check(settlement: Settlement) -> None:
        if task.arguments.get("strict"):
            require_acknowledged(month, review(ctx, settlement).items)

    estimate = task.arguments["estimate"]
    report = issue_month(
        ctx.db,
        ctx.book,
        month,
        stamp,
        estimate=estimate,
        step=step,
        review=check,
        task=task.arguments,
    )
    step("Writing the files")
    issued = issue_files([(report.issue, report.adjustments)])
    keep_results(ctx, task, settlement_files(report.settlement) | issued)
    documents, holds = report.issue.documents, holds_in(report.settlement.findings)
    return IssuedRun(
        report.run.number if report.run else None,
        statements=documents.filter(kind="statement").height,
        bills=documents.filter(kind="bill").height,
        adjustments=documents.filter(kind="adjustment").height,
        amount=_total(documents),
        holds=holds.height,
        first_holds=[
            Finding(*row)
            for row in holds.select("party", "reason", "code").head(_HOLDS_NAMED).rows()
        ],
    )


def run_verify(ctx: Context, _task: TaskRecord, step: Step) -> Verified:
    return Verified(**vars(verify(ctx.db, step)))


def run_late_charges(ctx: Context, task: TaskRecord, step: Step) -> Counted:
    step("Finding bills that were not paid in time")
    return Counted(len(apply_late_charges(ctx.db, Stamp(task.asked_by, ctx.now()))))


def _start(ctx: Context, caller: Caller, kind: Kind, subject: str, **options: object) -> TaskRecord:
    require(caller, SETTLEMENT)
    with ctx.db.write() as session:
        return enqueue(session, caller, ctx.now(), kind, subject, once=None, **options)


def _total(frame: pl.DataFrame, column: str = "amount") -> int:
    return int(frame[column].sum())


def _send_drafts(ctx: Context, settled: Settlement) -> None:
    held = settled.supplier_holds.filter(document="statement").select("party", "reason").rows()
    lines = {group: f"held, because {reason}." for group, reason in held} | {
        group: f"{units.dollars(amount)}{', partly on estimates' if estimated else ''}."
        for group, amount, estimated in settled.balances.select(
            "group", "amount", "estimated"
        ).rows()
    }
    subject, now = f"Draft statements for {settled.month}", ctx.now()
    counts = (settled.balances.height, settled.periods.height, settled.holds.height)
    body = "Statements: {:,}. Bills: {:,}. Held: {:,}.".format(*counts)
    with ctx.db.write() as session:
        tell_each_supplier(session, now, "draft", subject, lines, settled.month.last_day)
        notice = posting.NewNotice(
            posting.staff(SETTLEMENT), f"draft:{subject}", "draft", subject, body
        )
        posting.post(session, [notice], now)
