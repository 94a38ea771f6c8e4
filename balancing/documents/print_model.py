"""Statements, bills and adjustments, issued or draft, in the one shape that is printed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import polars as pl

from balancing.gasday import Month
from balancing.rules.invoicing.adjustments import PARTY, Issued, to_issue
from balancing.rules.invoicing.charge_names import with_charge_names
from balancing.rules.settlement.result import Settlement
from balancing.tariff.book import TariffBook

Row = dict[str, Any]

SUBJECTS = {"group": "statement", "supplier": "statement", "meter": "bill", "customer": "bill"}
PARTY_NAMES = {"statement": "Group", "bill": "Meter"}
ACCOUNT_NAMES = {"statement": "Supplier", "bill": "Customer"}
SCHEDULE_NAMES = {"statement": "Tariff", "bill": "Rate"}
INVOICE_NAMES = {"statement": "Invoice", "bill": "Summary bill"}
BALANCE_NAMES = {
    "carried_in": "Carried in",
    "delivered": "Delivered",
    "retained": "Retained",
    "usage": "Used",
    "bought": "Bought",
    "sold": "Sold",
    "cashed_out": "Cashed out",
    "carried_out": "Carried out",
}
POSITION_NAMES = {
    "nominated": "Nominated",
    "delivered": "Delivered",
    "retained": "Retained",
    "usage": "Used",
    "delivery_imbalance": "Delivery imbalance",
    "usage_imbalance": "Usage imbalance",
}
_UNISSUED = {
    **dict.fromkeys(["number", "invoice", "original"], pl.String()),
    **dict.fromkeys(["issued_on", "due_on"], pl.Date()),
}


@dataclass(frozen=True)
class Party:
    """A group or meter, which has a document; or a supplier or customer, which has an account."""

    kind: Literal["group", "meter", "supplier", "customer"]
    id: str

    @classmethod
    def of_document(cls, subject: str, party: str) -> "Party":
        return cls("group" if subject == "statement" else "meter", party)

    @classmethod
    def of_account(cls, subject: str, account: str) -> "Party":
        return cls("supplier" if subject == "statement" else "customer", account)

    @property
    def subject(self) -> str:
        return SUBJECTS[self.kind]

    @property
    def is_account(self) -> bool:
        return self.kind in ("supplier", "customer")

    @property
    def documents(self) -> pl.Expr:
        """Whether a row of `PrintModel.documents` is this party's."""
        column = pl.col("account" if self.is_account else "party")
        return (pl.col("subject") == self.subject) & (column == self.id)

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"


@dataclass(frozen=True)
class Account:
    """How an account stood on the invoice or summary bill that a document is on."""

    number: str
    issued_on: date
    due_on: date
    amount: int
    previous_balance: int
    previous: tuple[str, date, int] | None  # the last invoice's number, date and total due
    entries: tuple[tuple[date, str, int], ...]  # payments, waivers and late charges since then
    documents: int  # how many are on the invoice


@dataclass(frozen=True)
class Addressee:
    """What the directory says of an account today, so that a copy goes to where it now is."""

    name: str | None = None
    address: tuple[str, ...] = ()
    account_number: str | None = None


@dataclass(frozen=True)
class DialReadings:
    """Two readings of one register, and the gas between them."""

    previous_on: date
    previous: int
    present_on: date
    present: int
    dials: int | None
    steps: int
    multiplier: int
    pressure_factor: int
    metered: int
    metered_unit: str
    estimated: bool  # the present reading
    from_estimate: bool  # the previous reading, where that alone makes the read an estimate

    @property
    def rolled_over(self) -> bool:
        return self.steps != self.present - self.previous


@dataclass(frozen=True)
class Reading:
    """Some of a bill's usage, and how it became therms."""

    first_day: date
    last_day: date
    basis: str  # in words
    therms: int
    quantity: int | None = None  # none where it is no whole reading
    unit: str | None = None
    factors: tuple[int, ...] = ()  # the least and the most, or the one
    registers: tuple[DialReadings, ...] = ()  # all that it was made from, or none


@dataclass(frozen=True)
class PastUsage:
    last_day: date
    therms: int | None  # none if it is not known
    is_whole: bool


@dataclass(frozen=True)
class BillDetails:
    """What a bill shows besides its charges."""

    suppliers: tuple[tuple[str, date, date], ...]
    readings: tuple[Reading, ...]
    year: tuple[PastUsage, ...]  # its own period is the last
    late_charge_exempt: bool
    site_name: str | None = None
    service_address: str | None = None


@dataclass(frozen=True)
class Change:
    """One input that differs between two issues of a month."""

    table: str
    key: str
    before: str
    after: str
    place: str  # file and row


@dataclass(frozen=True)
class Correction:
    """What stands behind an adjustment."""

    earlier: tuple[str, ...]  # the numbers of the account's documents that it builds on
    billed: int  # their total
    reason: str | None  # the whole run's, which can speak of other parties: for staff only
    changes: tuple[Change, ...]
    lines: pl.DataFrame  # the month's lines as worked out again


@dataclass(frozen=True)
class PrintModel:
    """Some documents of one month. `id` joins the frames.

    documents: id, kind, subject, party, account, part, schedule, first_day, last_day, usage,
      estimated, final, amount; and, null in a draft, number, invoice, original and the two dates
    lines: id, position, was, and the columns of a `Settlement` line
    balances, days: id, and the columns of `Settlement.balances` and `Settlement.positions`
    """

    month: Month
    documents: pl.DataFrame
    lines: pl.DataFrame
    balances: pl.DataFrame
    days: pl.DataFrame
    book: TariffBook  # for the names of tariffs, rates and charges
    draft: bool = False
    as_of: date | None = None
    account: Account | None = None
    correction: Correction | None = None
    # subject, party, account, reason: what a draft lacks
    holds: pl.DataFrame = field(default_factory=pl.DataFrame)
    addressee: Addressee = field(default_factory=Addressee)
    details: Mapping[int, BillDetails] = field(default_factory=dict)  # by a bill's id

    def of(self, party: Party) -> "PrintModel":
        holds = self.holds if self.holds.is_empty() else self.holds.filter(party.documents)
        return replace(self.where(party.documents), holds=holds)

    def each(self) -> list["PrintModel"]:
        """A model of each document."""
        return [self.where(pl.col("id") == one) for one in self.documents["id"]]

    def where(self, condition: pl.Expr) -> "PrintModel":
        documents = self.documents.filter(condition)
        mine = pl.col("id").is_in(documents["id"].implode())
        return replace(
            self,
            documents=documents,
            lines=self.lines.filter(mine),
            balances=self.balances.filter(mine),
            days=self.days.filter(mine),
        )

    @property
    def heading(self) -> Row:
        """The first document: the only one, unless this is an invoice or a month."""
        return self.documents.row(0, named=True)

    @property
    def named_lines(self) -> pl.DataFrame:
        """With `charge`: what all the lines of a code are called."""
        headings = self.documents.select("id", "subject", "schedule", "last_day")
        lines = self.lines.join(headings, on="id", maintain_order="left")
        return with_charge_names(lines, self.book)

    @property
    def amount(self) -> int:
        return int(self.documents["amount"].sum())

    @property
    def caution(self) -> str | None:
        """What a draft must say of itself."""
        if not self.draft:
            return None
        provisional = f" Provisional as of gas day {self.as_of}." if self.as_of else ""
        return f"DRAFT. Not issued and not a request for payment.{provisional}"


def draft_model(settlement: Settlement, book: TariffBook, accounts: pl.DataFrame) -> PrintModel:
    """Lines are numbered as `issue` would number them. `accounts` has subject, party, account."""
    nothing = pl.DataFrame(schema=dict.fromkeys(PARTY, pl.String))
    new = to_issue(settlement, book, Issued(nothing, nothing))
    documents = new.documents.rename({"n": "id"}).with_columns(
        pl.lit(None, kind).alias(name) for name, kind in _UNISSUED.items()
    )
    groups = documents.filter(subject="statement").select("id", group="party")
    holds = settlement.holds.rename({"document": "subject"})
    return PrintModel(
        settlement.month,
        documents,
        new.lines.rename({"n": "id"}),
        settlement.balances.join(groups, on="group").sort("id"),
        settlement.positions.join(groups, on="group").sort("id", "gas_day"),
        book,
        draft=True,
        as_of=settlement.as_of,
        holds=holds.join(accounts, on=PARTY, how="left", maintain_order="left").unique(
            maintain_order=True
        ),
    )
