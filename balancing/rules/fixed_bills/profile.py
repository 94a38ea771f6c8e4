"""A meter's usage profile: whether it qualifies for a fixed bill, and whether use keeps to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from polars import col

from balancing import units
from balancing.facts import Facts
from balancing.gasday import DAY, Month, day_count, days
from balancing.rules.core.meter_history import SERVICE_ENDS
from balancing.rules.core.meter_index import MeterIndex
from balancing.rules.forecast.load_fit import FIT_SCALE, fit_loads, load, with_degree_days
from balancing.rules.usage.daily import Usage
from balancing.rules.usage.degree_days import normals_by_day
from balancing.tariff.book import TariffBook
from balancing.tariff.fixed_bill import PlanTerms

_YEAR, _READ_CYCLE = 365, 31


@dataclass(frozen=True)
class Profile:
    """Therms a day = base + slope × degree days, scaled as in `load_fit`."""

    base: int
    slope: int

    def therms(self, day_total: int, degree_days: int) -> int:
        line = pl.DataFrame(vars(self))
        return int(line.select(load(day_total, pl.lit(degree_days))).item())


@dataclass(frozen=True)
class ProfileEligibility:
    profile: Profile | None
    history_days: int
    r_squared: int | None  # at FIT_SCALE
    annual_therms: int | None  # in a term of normal weather
    heating_pct: int | None
    reasons: list[str]  # why it does not qualify


def history_starts(terms: PlanTerms, today: date) -> date:
    """A year of bills, or more if the plan asks for it, and one cycle for the read to come in."""
    return today - DAY * (max(_YEAR, int(terms.qualification.least_history_days)) + _READ_CYCLE)


def bill_usage(facts: Facts, book: TariffBook) -> pl.DataFrame:
    """meter, month, first_day, last_day, therms, estimated: each bill whose reads leave no gap.

    The plan judges monthly use, so a meter read daily is fitted as one read by cycle is.
    """
    usage = Usage.of(facts, book)
    bills = usage.reads.group_by("m", month=col("last_day").dt.month_start()).agg(
        pl.min("first_day"),
        pl.max("last_day"),
        pl.sum("therms"),
        read_days=day_count().sum(),
        estimated=(col("basis") == "estimated").any(),
    )
    whole = bills.filter(col("read_days") == day_count())
    return usage.meter_index.attach(whole, "meter").drop("m", "read_days")


def normal_degree_days(facts: Facts, first_day: date, last_day: date) -> int | None:
    """Each date takes the normal for its day of the year: from the table of normals, or else the
    latest in the weather. None if one has none.
    """
    known = facts.weather.drop_nulls("normal_hdd").sort("date").select("date", "normal_hdd").rows()
    normals: dict[str, int] = {f"{day:%m-%d}": hdd for day, hdd in known} | normals_by_day(facts)
    if "02-28" in normals:
        normals.setdefault("02-29", normals["02-28"])
    wanted = [f"{day:%m-%d}" for day in days(first_day, last_day)]
    return sum(normals[day] for day in wanted) if normals.keys() >= set(wanted) else None


def fitted(bills: pl.DataFrame, weather: pl.DataFrame, since: date, until: date) -> pl.DataFrame:
    """`fit_loads` by meter, on the measured bills that end within some days."""
    history = bills.filter(~col("estimated"), col("last_day").is_between(since, until))
    return fit_loads(history.rename({"meter": "m"}), weather).rename({"m": "meter"})


def check_profile(
    facts: Facts, bills: pl.DataFrame, terms: PlanTerms, first_month: Month, today: date
) -> dict[str, ProfileEligibility]:
    """Each meter of `facts`, for a term from `first_month`."""
    first_day, last_day = first_month.first_day, (first_month + (int(terms.months) - 1)).last_day
    normal = pl.lit(normal_degree_days(facts, first_day, last_day), pl.Int64)
    supplied = facts.enrollments.filter(
        col("first_day") <= last_day, (col("last_day") >= first_day).fill_null(True)
    )
    annual = pl.when(col("fit").is_not_null()).then(load(len(days(first_day, last_day)), normal))
    index, ends = MeterIndex(facts), SERVICE_ENDS.alias("service_to")
    held = ("meter", col("rate_id").alias("rate"), ends, "customer_from")
    served = index.on(index.meters.select("m"), pl.lit(first_day), *held)
    # An earlier customer's use says nothing of this one's, and is not theirs to see.
    own = (col("first_day") >= col("customer_from")).fill_null(True)
    bills = bills.join(served.select("meter", "customer_from"), "meter").filter(own)
    meters = (
        served.select("meter", "rate", "service_to")
        .join(
            fitted(bills, facts.weather, history_starts(terms, today), today), "meter", how="left"
        )
        .with_columns(
            col("days").fill_null(0),
            annual=annual,
            heating=units.share(load(0, normal), units.WHOLE, annual),
            supplied=col("meter").is_in(supplied["meter"].implode()),
            leaves=col("service_to") < last_day,
        )
    )
    return {
        row["meter"]: ProfileEligibility(
            None if row["fit"] is None else Profile(row["base"], row["slope"]),
            history_days=row["days"],
            r_squared=row["fit"],
            annual_therms=row["annual"],
            heating_pct=row["heating"],
            reasons=[*_service_faults(row, terms), *_usage_faults(row, terms)],
        )
        for row in meters.iter_rows(named=True)
    }


def _service_faults(meter: dict[str, Any], terms: PlanTerms) -> Iterator[str]:
    if meter["rate"] not in terms.eligible_rates:
        eligible = ", ".join(terms.eligible_rates)
        yield f"it is on rate {meter['rate']}, and the plan is for {eligible}"
    if meter["supplied"]:
        yield "it is enrolled with a supplier during the term, and the plan is for company gas"
    if meter["leaves"]:
        yield f"its service ends on {meter['service_to']}, before the term would"


def _usage_faults(meter: dict[str, Any], terms: PlanTerms) -> Iterator[str]:
    least = terms.qualification
    if meter["days"] < int(least.least_history_days):
        yield (
            f"it has {meter['days']} recent days of measured reads with weather, and the plan"
            f" needs {least.least_history_days}"
        )
    elif meter["fit"] is None:
        yield "too few of its reads have weather, warm and cold, to show how use follows it"
    elif meter["annual"] is None:
        yield "normal degree days are not on file for every day of the year"
    else:
        if units.decimal(meter["fit"], FIT_SCALE) < least.least_r_squared.value:
            yield (
                f"its use is not predictable: degree days explain it with an R² of"
                f" {units.plain(meter['fit'], FIT_SCALE)}, and the plan needs"
                f" {least.least_r_squared}"
            )
        if meter["heating"] is None:
            yield "it has used no gas"
        elif meter["heating"] < least.least_heating_pct.scaled(units.PERCENT):
            heating = units.plain(meter["heating"], units.PERCENT)
            yield (
                f"its use is not sensitive to weather: {heating}% of it is heating, and the plan"
                f" needs {least.least_heating_pct}%"
            )


def use_so_far(watched: pl.DataFrame, bills: pl.DataFrame, weather: pl.DataFrame) -> pl.DataFrame:
    """meter, first_month, through, used, expected, for terms with a measured bill.

    `watched` has meter, first_month, last_month, base and slope. `expected` is the profile in the
    weather that there was, and null if a day of that is missing. Estimates count only once a
    measured read has followed them.
    """
    term = ["meter", "first_month"]
    own = bills.join(watched, on="meter").filter(
        col("month").is_between("first_month", "last_month")
    )
    own = own.filter(col("last_day") <= col("last_day").filter(~col("estimated")).max().over(term))
    return (
        with_degree_days(own, weather)
        .group_by(*term, "base", "slope")
        .agg(
            pl.sum("days"),
            hdd=pl.when(col("hdd").null_count() == 0).then(pl.sum("hdd")),
            through=pl.max("last_day"),
            used=pl.sum("therms"),
        )
        .select(*term, "through", "used", expected=load(col("days"), col("hdd")))
    )
