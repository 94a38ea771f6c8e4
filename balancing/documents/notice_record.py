"""The record of an order's notices, as a PDF and as a workbook. Times come in as text."""

from dataclasses import dataclass, fields
from itertools import groupby
from typing import Any

import polars as pl

from balancing.documents.excel import writer
from balancing.documents.pdf.render import Cell, Column, Noted, Page, Table, render
from config.letterhead import Letterhead

TITLE = "Record of notices"
_REACHED = (
    "A recipient is reached once a mail server or webhook has accepted a message, a text is "
    "reported delivered, it has acknowledged, or gas control has spoken to it."
)
_SAME_ON_ALL = "Each notice ends with the recipient's own groups or meters, which the workbook has."


@dataclass(frozen=True)
class Attempt:
    at: str
    what: str
    channel: str
    name: str  # the contact, or the user
    address: str
    note: str


@dataclass(frozen=True)
class Told:
    """One notice to one recipient."""

    number: int
    round: int  # the notices that were posted together have the same
    holder: str
    party: str
    party_name: str
    subject: str
    body: str
    posted_at: str
    respond_by: str
    reached_at: str
    acknowledged_at: str
    acknowledged_by: str
    outcome: str
    attempts: list[Attempt]


@dataclass(frozen=True)
class NoticeRecord:
    order: str
    kind: str
    details: list[tuple[str, str]]
    counts: list[tuple[str, int]]  # the last is stressed
    notices: list[Told]  # in the order of their rounds


def record_pdf(record: NoticeRecord, letterhead: Letterhead) -> bytes:
    tables = []
    for number, same in groupby(record.notices, lambda told: told.round):
        tables += _round_tables(number, list(same))
    counts = [(label, f"{count:,}") for label, count in record.counts]
    notes = [_REACHED, _SAME_ON_ALL] if tables else ["No notice of this order was posted here."]
    head = (TITLE, record.order, None, (record.kind, record.order))
    return render(Page(*head, record.details, counts, None, tables, notes), letterhead)


def _round_tables(number: int, notices: list[Told]) -> list[Table]:
    first = notices[0]
    lines = zip(*(told.body.splitlines() for told in notices), strict=False)
    text: list[list[Cell]] = [[same[0]] for same in lines if len(set(same)) == 1]
    rows: list[list[Cell]] = []
    for told in notices:
        who = Noted(told.party, note=told.party_name or told.holder)
        rows.append(
            [who, told.posted_at, Noted("Posted", note=f"Notice {told.number}"), "", told.outcome]
        )
        rows += [
            [
                told.party,
                a.at,
                Noted(a.what, note=a.channel),
                Noted(a.name, note=a.address or None),
                a.note,
            ]
            for a in told.attempts
        ]
    columns = [Column("Recipient", 2), Column("Time"), Column("What")]
    return [
        Table(
            f"Round {number}: {first.subject}",
            [Column(f"Posted {first.posted_at}", 1)],
            text,
            dense=True,
        ),
        Table(
            f"Delivery of round {number}",
            [*columns, Column("Name", 3), Column("Note", 5)],
            rows,
            dense=True,
        ),
    ]


def record_workbook(record: NoticeRecord) -> bytes:
    told = [
        {field.name: getattr(each, field.name) for field in fields(Told)[:-1]}
        for each in record.notices
    ]
    attempts = [
        row | vars(attempt)
        for row, each in zip(told, record.notices, strict=True)
        for attempt in each.attempts
    ]
    whose = [
        writer.Column("Round", "round", "count"),
        writer.Column("Notice", "number", "count"),
        writer.Column("Recipient", "party"),
        writer.Column("Kind", "holder"),
    ]

    is_named = any(each.party_name for each in record.notices)

    def sheet(title: str, rows: list[dict[str, Any]], **titles: str) -> writer.Sheet:
        columns = [*whose, *(writer.Column(shown, name) for name, shown in titles.items())]
        columns += [writer.Column("Recipient's name", "party_name")] * is_named
        frame = pl.DataFrame({c.name: [row[c.name] or None for row in rows] for c in columns})
        return writer.Sheet(title, columns, frame)

    sheets = [
        sheet(
            *("Notices", told),
            posted_at="Posted",
            respond_by="Takes effect",
            outcome="Outcome",
            reached_at="Reached",
            acknowledged_at="Acknowledged",
            acknowledged_by="By",
            subject="Subject",
            body="Text",
        ),
        sheet(
            *("Attempts", attempts),
            at="Time",
            what="What",
            channel="Channel",
            name="Name",
            address="Address",
            note="Note",
        ),
    ]
    summary: writer.Summary = [(label, value, "text") for label, value in record.details]
    summary += [(label, count, "count") for label, count in record.counts]
    return writer.write_workbook(f"{TITLE}: {record.kind} {record.order}", None, summary, sheets)
