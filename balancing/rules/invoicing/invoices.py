"""Numbers, due dates, and one invoice for each account."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl
from polars import col

from balancing.errors import Refused
from balancing.gasday import Month, add_months
from balancing.rules.invoicing.adjustments import KEY, PARTY, Issued, NewDocuments, to_issue
from balancing.rules.settlement.result import Settlement
from balancing.tariff.balancing import BalancingTerms, Tariff
from balancing.tariff.book import TariffBook
from balancing.tariff.rate import Rate, RateTerms
from balancing.tariff.schedule import Schedule, Terms

# Each kind of document, and the invoices of each kind of account, are numbered from 1.
SERIES = {"statement": "ST", "bill": "BL", "adjustment": "AD", "supplier": "IN", "customer": "SB"}
ACCOUNT = ["holder", "account"]
HOLDERS = {"statement": "supplier", "bill": "customer"}


@dataclass(frozen=True)
class Issue:
    """All that a run issues.

    documents: those of `NewDocuments`, with number, month, issued_on, due_on, invoice and original
    lines: those of `NewDocuments`
    invoices: number, holder, account, month, amount, previous_balance, issued_on, due_on
    balances, days: n, and the settlement's balances and positions for each group's document
    """

    documents: pl.DataFrame
    lines: pl.DataFrame
    invoices: pl.DataFrame
    balances: pl.DataFrame
    days: pl.DataFrame

    def counts(self) -> dict[str, int]:
        """How many numbers it takes from each series."""
        kinds = pl.concat([self.documents["kind"], self.invoices["holder"]])
        return dict(kinds.value_counts().rows())


def issue_of(
    settlement: Settlement,
    book: TariffBook,
    issued: Issued,
    now: datetime,
    last_numbers: Mapping[str, int],
    owed: pl.DataFrame,
) -> Issue:
    """`owed` has holder, account and balance. Accounts that it lacks are new."""
    new = to_issue(settlement, book, issued)
    if issued.documents.is_empty():
        _require_begun(settlement, book, now)
    originals = issued.documents.filter(col("kind") != "adjustment")
    documents = (
        _dated(new, book, now)
        .with_columns(holder=col("subject").replace(HOLDERS), number=_number("kind", last_numbers))
        .with_columns(month=pl.lit(settlement.month.first_day))
        .pipe(_with_originals, originals)
    )
    invoices = (
        documents.group_by(ACCOUNT)
        .agg(col("amount").sum(), col("month", "issued_on", "due_on").min())
        .join(owed.select(*ACCOUNT, previous_balance="balance"), on=ACCOUNT, how="left")
        .sort(col("holder") == "customer", "account")
        .with_columns(col("previous_balance").fill_null(0), number=_number("holder", last_numbers))
    )
    documents = documents.join(invoices.select(*ACCOUNT, invoice="number"), on=ACCOUNT).sort("n")
    groups = documents.filter(subject="statement").select("n", group="party", supplier="account")
    system = settlement.system.filter(month=settlement.month.first_day)
    balances = settlement.balances.join(groups, on=["group", "supplier"]).join(
        system.select("tariff", system_pct="imbalance_pct"), on="tariff", how="left"
    )
    days = settlement.positions.join(balances.select("n", "group"), on="group")
    return Issue(documents, new.lines, invoices, balances.sort("n"), days.sort("n", "gas_day"))


def _with_originals(documents: pl.DataFrame, originals: pl.DataFrame) -> pl.DataFrame:
    """An adjustment corrects the same part, or else its account's first, or else the party's."""
    found = []
    for key in (KEY, [*PARTY, "account"], PARTY):
        found.append(f"original by {key[-1]}")
        first = originals.unique(key, keep="first").select(*key, col("number").alias(found[-1]))
        documents = documents.join(first, on=key, how="left")
    return documents.with_columns(original=pl.coalesce(found)).drop(found)


def overdue_corrections(issue: Issue, book: TariffBook, issued: Issued) -> pl.DataFrame:
    """number, months: originals now corrected so long after their issue that a reason is needed."""
    first_issues = issued.documents.select(original="number", first_issued="issued_on")
    adjustments = issue.documents.join(first_issues, on="original")
    cases = ["subject", "schedule", "last_day", "first_issued", "issued_on"]
    late = []
    for case in adjustments.select(cases).unique().rows():
        subject, schedule, last_day, first, today = case
        tariff = book.rates[schedule].tariff if subject == "bill" else schedule
        if tariff:
            months = int(_terms(book.tariffs[tariff], last_day).month_end.correction_months)
            if today > add_months(first, months):
                late.append((*case, months))
    schema = dict(adjustments.select(cases).schema) | {"months": pl.Int64()}
    found = adjustments.join(pl.DataFrame(late, schema, orient="row"), on=cases)
    return found.select(number="original", months="months").sort("number")


def is_over(month: Month, book: TariffBook, now: datetime) -> bool:
    clocks = [s.clock for s in book.tariffs.values()] + [s.clock for s in book.rates.values()]
    return all(now >= clock.end(month.last_day) for clock in clocks)


def local_day(book: TariffBook, now: datetime, schedule: str | None = None) -> date:
    """The date where a tariff or rate applies. With none named, the earliest at the utility."""
    both: dict[str, Tariff | Rate] = {**book.tariffs, **book.rates}
    clocks = [each.clock for name, each in both.items() if schedule in (None, name)]
    return min(clock.calendar_day(now) for clock in clocks)


def rate_terms(book: TariffBook, rate: str, last_day: date) -> RateTerms:
    """The terms on which a bill is to be paid."""
    return _terms(book.rates[rate], last_day)


def tariff_terms(book: TariffBook, tariff: str, last_day: date) -> BalancingTerms:
    """The terms on which a statement is to be paid."""
    return _terms(book.tariffs[tariff], last_day)


def _require_begun(settlement: Settlement, book: TariffBook, now: datetime) -> None:
    """A mistyped year would take numbers and fix a carry for good, on statements of nothing."""
    month, balances = settlement.month, settlement.balances
    has_gas = settlement.periods.height or balances["delivered"].sum() or balances["usage"].sum()
    if not has_gas and not is_over(month - 1, book, now):
        raise Refused("month_not_begun", f"{month} has not begun, and has no gas to issue.")


def _dated(new: NewDocuments, book: TariffBook, now: datetime) -> pl.DataFrame:
    cases = new.documents.select("subject", "schedule", "last_day").unique()
    dates = []
    for subject, name, last_day in cases.rows():
        if name not in (book.rates if subject == "bill" else book.tariffs):
            raise Refused("no_tariff", f"The tariffs no longer have {name}, which was issued on.")
        if subject == "bill":
            days = rate_terms(book, name, last_day).payment.days
        else:
            days = tariff_terms(book, name, last_day).month_end.payment_days
        today = local_day(book, now, name)
        dates.append((today, today + timedelta(int(days))))
    schema = {"issued_on": pl.Date, "due_on": pl.Date}
    dated = cases.hstack(pl.DataFrame(dates, schema, orient="row"))
    return new.documents.join(dated, on=cases.columns, maintain_order="left")


def _terms(schedule: Schedule[Terms], day: date) -> Terms:
    """A document that is being taken back may be for a day that no version covers any more."""
    started = [version for version in schedule.versions if version.effective <= day]
    return (started or list(schedule.versions[:1]))[-1].in_month(Month.of(day))


def _number(series: str, last_numbers: Mapping[str, int]) -> pl.Expr:
    last = col(series).replace_strict(
        {name: last_numbers.get(name, 0) for name in SERIES}, return_dtype=pl.Int64
    )
    serial = last + pl.int_range(1, pl.len() + 1).over(series)
    return pl.format("{}-{}", col(series).replace(SERIES), serial.cast(pl.String).str.zfill(7))
