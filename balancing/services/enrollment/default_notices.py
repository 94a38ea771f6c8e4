"""Whom a default concerns, and what each is told."""

from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.facts.history import as_of
from balancing.facts.tables import CONFIRMED, NO_LAST_RESORT
from balancing.gasday import DAY
from balancing.rules.enrollment.record import go_live_day
from balancing.services.core.access import CONTROL
from balancing.services.notices import posting
from balancing.services.notices.posting import NewNotice, Recipient
from balancing.services.settlement.group_status import CurrentStatus
from balancing.store.tables.enrollment import DefaultRecord
from balancing.tariff.book import TariffBook
from balancing.words import listing

TELL_WITHIN = 31 * DAY  # an older default is news to nobody outside


def dropped_meters(
    status: CurrentStatus, book: TariffBook, group: str, first_day: date
) -> pl.DataFrame:
    """meter, customer, last_resort: those whose enrollment a default ended."""
    offering = [
        rate.id
        for rate in book.rates.values()
        if (terms := rate.on(first_day)) and terms.has_last_resort
    ]
    refused = status.facts.decisions.filter(
        pl.col("gas_day").is_between(first_day - DAY, first_day), decision=NO_LAST_RESORT
    )["party"].implode()
    available = ~pl.col("meter").is_in(refused) & ~pl.col("group").is_in(refused)
    return (
        status.rule.enrollments.filter("ended_by_default", group=group, last_day=first_day - DAY)
        .join(as_of(status.facts.meters, first_day), on="meter")
        .select("meter", "customer", last_resort=pl.col("rate").is_in(offering) & available)
    )


def is_announced(status: CurrentStatus, record: DefaultRecord) -> bool:
    """Before the go-live day, the supplier and its customers wait for gas control's word."""
    confirmed = status.facts.decisions.filter(
        party=record.group, gas_day=record.third_day, decision=CONFIRMED
    )
    certain = record.third_day >= go_live_day(status.facts) or not confirmed.is_empty()
    return certain and record.third_day >= status.through - TELL_WITHIN


def unconfirmed(record: DefaultRecord, unnominated: date) -> NewNotice:
    subject = f"Confirm or set aside the default of group {record.group} on {record.third_day}"
    body = (
        f"Group {record.group} would be in default on gas day {record.third_day}, but gas was "
        f"delivered on {unnominated} with no nomination on file. Its statement and its customers' "
        "bills are held until the nominations are loaded or gas control decides. The supplier and "
        "its customers have not been told."
    )
    return NewNotice(posting.staff(CONTROL), f"unconfirmed {record.id}", "default", subject, body)


def defaulted(status: CurrentStatus, book: TariffBook, record: DefaultRecord) -> list[NewNotice]:
    supplier = (
        as_of(status.facts.groups, record.third_day).filter(group=record.group)["supplier"].item()
    )
    summary = (
        f"Group {record.group} of {supplier} defaulted on gas day {record.third_day}. "
        f"The enrollments of its {record.meters:,} meter(s) end with {record.first_day - DAY}."
    )
    news: dict[Recipient, str] = {posting.staff(CONTROL): summary}
    if not is_announced(status, record):
        news[posting.staff(CONTROL)] += " The supplier and its customers have not been told."
    else:
        meters = dropped_meters(status, book, record.group, record.first_day)
        news[posting.supplier(supplier)] = summary
        sources = {
            True: "supply of last resort until the end of that bill period, then company supply",
            False: "company supply",
        }
        lists = meters.group_by("customer", "last_resort").agg("meter").sort("last_resort")
        for customer, last_resort, ids in lists.rows():
            to = posting.customer(customer)
            news.setdefault(
                to, f"Your supplier, {supplier}, has defaulted. Your gas keeps flowing."
            )
            news[to] += (
                f"\nFrom gas day {record.first_day}, {listing(ids)} will be on "
                f"{sources[last_resort]}."
            )
    subject, about = f"{supplier} is in default: group {record.group}", f"default {record.id}"
    return [NewNotice(to, about, "default", subject, body, about) for to, body in news.items()]


def lifted(session: Session, record: DefaultRecord) -> list[NewNotice]:
    why = "was set aside" if record.status == "set_aside" else "is undone by later reports"
    subject = f"The default of group {record.group} on {record.third_day} {why}"
    body = f"{subject}. It ends no enrollment, and no meter is billed as if it had."
    about = f"default {record.id}"
    told = posting.told_of(session, about)
    return [NewNotice(to, f"{about} lifted", "default", subject, body, about) for to in told]
