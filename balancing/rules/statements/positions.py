"""Each group's daily position (rules 4 and 9)."""

from datetime import date

import polars as pl

from balancing.gasday import day_count
from balancing.rules.core import spans
from balancing.rules.core.causes import DAYS, cause, day_range
from balancing.rules.core.terms import by_terms
from balancing.rules.statements.retention import retained
from balancing.rules.usage.daily import Usage
from balancing.tariff.book import TariffBook

_GROUP_DAY = ["group", "gas_day"]


def positions(
    flows: pl.DataFrame,
    book: TariffBook,
    usage: Usage,
    enrollments: pl.DataFrame,
    groups: pl.DataFrame,
    first_day: date,
    last_day: date,
) -> pl.DataFrame:
    """A row for each of `groups` (group, tariff, opens) and day; null for what is not known.

    `flows` is from `daily_flows`. `enrollments` are by meter number, in order.
    """
    open_days = groups.select("group", "tariff", first_day="opens", last_day=last_day)
    days = (
        spans.each_day(spans.clipped(open_days, first_day, last_day))
        .select("group", "tariff", "gas_day")
        .join(flows, on=_GROUP_DAY, how="left")
        .join(group_usage(usage, enrollments, first_day, last_day), on=_GROUP_DAY, how="left")
        .with_columns(
            pl.col(
                "nominated", "meters", "metered", "spread", "spread_meters", "estimated"
            ).fill_null(0),
            pl.col("rests_on_estimate").fill_null(False),
            delivered=pl.when(pl.col("unreported").is_null()).then(
                pl.col("delivered").fill_null(0)
            ),
        )
    )
    kept = [
        own.select(
            *_GROUP_DAY, retained=retained(pl.col("delivered"), terms.retention), in_force=True
        )
        for terms, own in by_terms(days, book)
    ]
    none = days.clear().select(*_GROUP_DAY, retained="delivered", in_force=True)
    return (
        days.join(pl.concat([none, *kept]), on=_GROUP_DAY, how="left")
        .with_columns(
            pl.col("in_force").fill_null(False),
            usage=pl.when(pl.col("metered") == pl.col("meters")).then(pl.col("usage").fill_null(0)),
        )
        .with_columns(
            delivery_imbalance=pl.col("delivered") - pl.col("nominated"),
            usage_imbalance=pl.col("delivered") - pl.col("retained") - pl.col("usage"),
        )
        .sort(_GROUP_DAY)
    )


def group_usage(
    usage: Usage, enrollments: pl.DataFrame, first_day: date, last_day: date
) -> pl.DataFrame:
    enrolled = spans.clipped(enrollments, first_day, last_day)
    alike = enrolled.group_by("group", "first_day", "last_day").len("meters")
    expected = spans.each_day(alike).group_by(_GROUP_DAY).agg(pl.sum("meters"))
    names = pl.Enum(alike["group"].unique())
    days = usage.by_day(first_day, last_day)
    therms, meters = pl.col("therms"), pl.col("meters")
    metered = (
        days.lazy()
        .with_columns(
            enrolled["group"].cast(names).gather(spans.holding(enrolled, days, "gas_day"))
        )
        .group_by(*_GROUP_DAY, "spread", "estimated")  # so that millions of rows get only two sums
        .agg(therms.sum(), meters=pl.len())
        .group_by(_GROUP_DAY)
        .agg(
            usage=therms.sum(),
            metered=meters.sum(),
            spread=(therms * pl.col("spread")).sum(),
            spread_meters=(meters * pl.col("spread")).sum(),
            estimated=(therms * pl.col("estimated")).sum(),
            rests_on_estimate=pl.any("estimated"),
        )
        .with_columns(pl.col("group").cast(pl.String))
        .collect()
    )
    return expected.join(metered, on=_GROUP_DAY, how="left")


def missing_facts(days: pl.DataFrame, usage: Usage, enrollments: pl.DataFrame) -> pl.DataFrame:
    """group, cause for whatever leaves a position unknown."""
    undelivered = days.drop_nulls("unreported").group_by("group", "unreported").agg(**day_range())
    no_tariff = days.filter(~pl.col("in_force")).group_by("group", "tariff").agg(**day_range())
    unmetered = days.filter(pl.col("usage").is_null())
    ranges = unmetered.group_by("group").agg(since=pl.min("gas_day"), until=pl.max("gas_day"))
    enrolled = spans.clipped(enrollments.join(ranges, on="group"), pl.col("since"), pl.col("until"))
    enrolled = usage.between(enrolled)
    lacking = usage.unknown_days(enrolled.filter(pl.col("known_days") < day_count()))
    unread = usage.meter_index.attach(lacking.group_by("group", "m").agg(**day_range()), "meter")
    unread = unread.sort("m").group_by("group").agg(pl.first("meter", *DAYS), others=pl.len() - 1)
    others = pl.when(pl.col("others") > 0).then(
        pl.format("; {} other meters lack usage too", "others")
    )
    unspread = ranges.join(unread, on="group", how="anti")
    covering = {"first_day": pl.col("since"), "last_day": pl.col("until")}
    causes = [
        (undelivered, cause("no_delivery", point=pl.col("unreported"), **DAYS)),
        (no_tariff, cause("no_version", schedule="tariff " + pl.col("tariff"), **DAYS)),
        (unread, cause("no_group_usage", meter=pl.col("meter"), others=others, **DAYS)),
        (unspread, cause("no_weather_to_spread", near="that covers", **covering)),
    ]
    return pl.concat(frame.select("group", its_cause) for frame, its_cause in causes)
