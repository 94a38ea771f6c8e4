"""The result of a what-if or a parallel run, a page at a time, and its amounts explained."""

from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

from balancing.documents.explain.explanation import Explanation
from balancing.documents.print_model import Party
from balancing.errors import NotFound, Refused
from balancing.gasday import Month
from balancing.services.comparisons.tasks import proposal_of
from balancing.services.core.access import SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, frame_page, shaped
from balancing.services.documents import drafting, explaining
from balancing.services.documents.downloads import MOST_ROWS
from balancing.services.settlement.drafts import load_inputs
from balancing.services.tasks.archives import result_frame, with_text
from balancing.services.tasks.queue import Kind, TaskRecord, get_task
from balancing.services.tasks.results import Comparison, Finding
from balancing.store.facts import load_table
from balancing.tariff.parse import parse_tariffs

Side = Literal["present", "proposed"]
Document = Literal["statement", "bill"]


@dataclass(frozen=True)
class Change:
    """Proposed less present. A side that is held is empty."""

    document: str
    present: Cents | None
    proposed: Cents | None
    difference: Cents | None


@dataclass(frozen=True)
class PartyChange(Change):
    party: str
    account: str | None
    months_held: int


@dataclass(frozen=True)
class CodeChange(Change):
    code: str


@dataclass(frozen=True)
class ChargeChange(CodeChange):
    month: MonthName
    party: str
    account: str


@dataclass(frozen=True)
class CarryChange:
    group: str
    present: Dth
    proposed: Dth
    difference: Dth


@dataclass(frozen=True)
class HeldSide:
    month: MonthName
    document: str
    party: str
    side: str
    reason: str
    code: str | None


@dataclass(frozen=True)
class WhatIfReport:
    months: list[MonthName]
    changed: list[str]
    summary: list[str]
    parties: Page[PartyChange]  # the largest change first
    codes: Page[CodeChange]
    charges: list[ChargeChange]  # those that change or are held, for this page's parties
    carry: Page[CarryChange]
    holds: Page[HeldSide]
    warnings: Page[Finding]


@dataclass(frozen=True)
class Compared:
    """Recomputed less billed. A side that is absent or held is empty."""

    month: MonthName
    party: str
    billed: Cents | None
    recomputed: Cents | None
    difference: Cents | None
    status: str
    code: str | None = None
    reason: str | None = None  # why it is held


@dataclass(frozen=True)
class ParallelRunReport:
    months: list[MonthName]
    summary: list[str]
    counts: dict[str, int]  # statements and bills by status
    parties: Page[Compared]  # the worst first
    charges: list[Compared]  # of this page's parties, where they were billed by code
    warnings: Page[Finding]


def comparison_task(ctx: Context, caller: Caller, task_id: int, *kinds: Kind) -> TaskRecord:
    require(caller, SETTLEMENT)
    task = get_task(ctx, caller, task_id)
    if task.kind not in kinds:
        raise NotFound(f"Task {task_id} is of another kind: {task.kind}.")
    return task


def what_if_report(
    ctx: Context,
    caller: Caller,
    task_id: int,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
    changed_only: bool = False,
) -> WhatIfReport:
    """`changed_only` leaves out the parties with no charge that changes or is held."""
    task, result = _finished(ctx, caller, task_id, "what_if")
    parties, charges = (result_frame(ctx, task, name) for name in ("parties", "charges"))
    parties, key = with_text(parties, search, pl.col("party", "account")), ["document", "party"]
    if changed_only:
        moved = pl.concat([charges.select(key), parties.filter(pl.col("months_held") > 0)[key]])
        parties = parties.join(moved, key, how="semi", maintain_order="left")
    return WhatIfReport(
        [*map(Month.parse, result.months)],
        result.changed,
        result.summary,
        frame_page(PartyChange, parties, paging),
        frame_page(CodeChange, result_frame(ctx, task, "codes"), FIRST_PAGE),
        [shaped(ChargeChange, row) for row in _of_page(charges, parties, key, paging)],
        frame_page(CarryChange, result_frame(ctx, task, "carry"), FIRST_PAGE),
        frame_page(HeldSide, result_frame(ctx, task, "holds"), FIRST_PAGE),
        frame_page(Finding, result_frame(ctx, task, "warnings"), FIRST_PAGE),
    )


def parallel_run_report(
    ctx: Context,
    caller: Caller,
    task_id: int,
    paging: Paging = FIRST_PAGE,
    *,
    search: str | None = None,
) -> ParallelRunReport:
    task, result = _finished(ctx, caller, task_id, "parallel_run")
    everyone, charges = (result_frame(ctx, task, name) for name in ("parties", "charges"))
    parties = with_text(everyone, search, pl.col("party"))
    return ParallelRunReport(
        [*map(Month.parse, result.months)],
        result.summary,
        dict(everyone["status"].value_counts().sort("status").rows()),
        frame_page(Compared, parties, paging),
        [shaped(Compared, row) for row in _of_page(charges, parties, ["month", "party"], paging)],
        frame_page(Finding, result_frame(ctx, task, "warnings"), FIRST_PAGE),
    )


def explain_compared(
    ctx: Context,
    caller: Caller,
    task_id: int,
    party: str,
    month: Month,
    *,
    side: Side = "present",
    document: Document | None = None,
    code: str | None = None,
) -> list[Explanation]:
    """On the facts, tariffs and carry that the comparison used, whatever has changed since.

    With no `document`, a party is taken for a group if there is one of that name.
    """
    task, result = _finished(ctx, caller, task_id, "what_if", "parallel_run")
    if str(month) not in result.months or (side, task.kind) == ("proposed", "parallel_run"):
        raise NotFound(f"Task {task_id} has no {side} amounts for {month}.")
    book = parse_tariffs(dict(result_frame(ctx, task, "tariffs").rows()))
    if side == "proposed":
        book = proposal_of(ctx, task, book).book
    carry = result_frame(ctx, task, f"{side}_carry")
    if task.kind == "what_if":
        carry = carry.filter(pl.col("month") < month.first_day)
    with ctx.db.read() as session:
        groups = load_table(session, "groups", at=result.revision)["group"]
        is_group = document == "statement" if document else party in groups
        inputs = load_inputs(
            *(session, book, month),
            carry=carry,
            at=result.revision,
            estimate=task.arguments["estimate"],
            groups=[party] if is_group else [],
            meters=[] if is_group else [party],
        )
    whose = Party("group" if is_group else "meter", party)
    return explaining.explain_draft(
        drafting.worked_out(inputs), whose, code=code, most_rows=MOST_ROWS
    )


def _finished(
    ctx: Context, caller: Caller, task_id: int, *kinds: Kind
) -> tuple[TaskRecord, Comparison]:
    task = comparison_task(ctx, caller, task_id, *kinds)
    if not isinstance(task.result, Comparison):
        raise Refused("not_done", f"Task {task_id} has no result: its state is {task.state}.")
    return task, task.result


def _of_page(
    charges: pl.DataFrame, parties: pl.DataFrame, key: list[str], paging: Paging
) -> list[dict[str, Any]]:
    on_page = parties.slice(paging.offset, paging.limit)
    return charges.join(on_page, key, how="semi", maintain_order="left").to_dicts()
