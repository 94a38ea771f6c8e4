"""When an order is enforceable, and whom it reaches (rules 11 and 21)."""

from datetime import date, datetime

import polars as pl

from balancing.gasday import FOREVER, days
from balancing.tariff.balancing import Tariff
from balancing.tariff.book import TariffBook

_MOMENT = pl.Datetime("us", "UTC")


def forbidden_sides(direction: str | None) -> set[str]:
    """What an OFO forbids being: short, long or, for a two-sided one, either."""
    return {side for side in ("short", "long") if direction in (side, "both")}


def forbids(side: str) -> pl.Expr:
    """`forbidden_sides`, on a column of orders."""
    return pl.col("direction").cast(pl.String).is_in([side, "both"])


def _notice_ends(
    tariff: Tariff, kind: str, notified_at: datetime, starts_at: datetime
) -> datetime | None:
    """Under the notice period in force when notice was given; None if the tariff has none then."""
    moments = (notified_at, starts_at)
    terms = next(
        filter(None, (tariff.on(tariff.clock.gas_day(moment)) for moment in moments)), None
    )
    if terms is None:
        later = tariff.spans(tariff.clock.gas_day(starts_at))
        if not later:
            return None
        terms = later[0].terms
    return notified_at + terms.notice.period(kind)


def enforceable_from(
    tariff: Tariff, kind: str, notified_at: datetime, starts_at: datetime
) -> datetime | None:
    ends = _notice_ends(tariff, kind, notified_at, starts_at)
    return ends and max(starts_at, ends)


def enforceable(orders: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    """The orders that are ever enforceable, with `notice_ends`, `enforceable_from`, `start_day`."""
    rows = orders.select("tariff", "kind", "notified_at", "starts_at").rows()
    moments = [_notice_ends(book.tariffs[tariff], *rest) for tariff, *rest in rows]
    start_days = [book.tariffs[row[0]].clock.gas_day(row[3]) for row in rows]
    since = pl.col("enforceable_from")
    return (
        orders.with_columns(
            notice_ends=pl.Series(moments, dtype=_MOMENT),
            start_day=pl.Series(start_days, dtype=pl.Date),
        )
        .drop_nulls("notice_ends")
        .with_columns(enforceable_from=pl.max_horizontal("starts_at", "notice_ends"))
        .filter(pl.col("ends_at").is_null() | (since < pl.col("ends_at")))
    )


def bound_days(
    orders: pl.DataFrame, book: TariffBook, first_day: date, last_day: date
) -> pl.DataFrame:
    """The OFOs among `orders`, a row for each `gas_day` of the range that they bind."""
    # With a margin for time zones, so that the years' other orders are not gone through.
    near = (pl.col("ends_at").dt.date() + pl.duration(days=1) >= first_day).fill_null(True)
    ofos = enforceable(orders.filter(pl.col("kind") != "curtailment", near), book)
    calendar = pl.DataFrame(
        [
            (tariff.id, day, tariff.clock.start(day), _last_chance(tariff, day))
            for tariff in (book.tariffs[name] for name in ofos["tariff"].unique())
            for day in days(first_day, last_day)
        ],
        schema={"tariff": pl.String, "gas_day": pl.Date, "day_start": _MOMENT, "deadline": _MOMENT},
        orient="row",
    )
    # The last deadline can be before the day starts. The supplier then needs only the notice.
    latest_start = pl.col("deadline")
    if book.rules.order_binds_first_day:
        latest_start = pl.max_horizontal("deadline", "day_start")
    return (
        ofos.join(calendar, on="tariff")
        .filter(
            pl.col("notice_ends") <= pl.col("deadline"),
            pl.col("starts_at") <= latest_start,
            pl.col("ends_at").is_null() | (pl.col("ends_at") > pl.col("day_start")),
        )
        .drop("day_start", "deadline")
    )


def _last_chance(tariff: Tariff, gas_day: date) -> datetime | None:
    terms = tariff.on(gas_day)
    return terms.nominations.last_deadline(tariff.clock, gas_day) if terms else None


def for_groups(ofos: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """A row for each OFO and each of `groups` (group, tariff) that it is for."""
    named = ofos.drop_nulls("group").join(groups, on="group", how="semi")
    general = ofos.filter(pl.col("group").is_null()).drop("group")
    general = general.join(groups.select("group", "tariff"), on="tariff")
    return pl.concat([named, general.select(named.columns)])


def covered_meters(
    curtailments: pl.DataFrame, book: TariffBook, meters: pl.DataFrame, enrollments: pl.DataFrame
) -> pl.DataFrame:
    """order, meter for orders from `enforceable`.

    `meters` are from `MeterIndex.rates_by_day`; `enrollments` are as they took effect.
    """
    unnamed = curtailments.filter(pl.col("meter").is_null()).drop("meter")
    start_day = pl.col("start_day")
    by_group = (
        unnamed.select("order", "group", "start_day")
        .join(enrollments, on="group")
        .filter(
            pl.col("first_day") <= start_day, start_day <= pl.col("last_day").fill_null(FOREVER)
        )
    )
    rates = pl.DataFrame(
        [(rate.id, rate.tariff) for rate in book.rates.values()],
        schema={"rate_id": pl.String, "tariff": pl.String},
        orient="row",
    )
    by_tariff = (
        unnamed.filter(pl.col("group").is_null())
        .select("order", "tariff", "start_day")
        .join(rates, on="tariff")
        .join(meters, on="rate_id")
        .filter(start_day.is_between("first_day", "last_day").fill_null(True))
    )
    parts = (curtailments.drop_nulls("meter"), by_group, by_tariff)
    return pl.concat(part.select("order", "meter") for part in parts)
