"""Every cause of a hold or a warning in a settlement, and the sentence that tells of it."""

from datetime import date
from string import Formatter
from typing import Any

import polars as pl

from balancing.findings import CAUSE, findings_of
from balancing.gasday import Month
from balancing.rules.core.lines import words

# code: the table that would mend it, and its sentence. {days} is first_day, and `count` less one.
CAUSES: dict[str, tuple[str | None, str]] = {
    # Holds
    "no_delivery": ("deliveries", "no delivery is reported at {point} for {days}"),
    "no_group_usage": ("reads", "meter {meter} has no usage for {days}{others}"),
    "no_usage": ("reads", "no usage for {days}"),
    "no_intervals": ("intervals", "intervals do not cover {days}"),
    "long_intervals": (None, "demand needs intervals of at most {needed} minutes, not {longest}"),
    "no_demand_window": (None, "no run of intervals makes up {window} minutes"),
    "no_target": ("targets", "no delivery target for {first_day}"),
    "no_price": ("prices", "no {price} for {first_day} or the {gap} days {side}"),
    "none_published": ("prices", "no {price} is published from {first_day} to {last_day}"),
    "no_term": ("contract_terms", "it has no contract term {term} for {days}"),
    "no_history": (
        "contract_terms",
        "nothing is on file to work out {term} for {first_day}; load the earlier usage, or give it"
        " as a contract term",
    ),
    "cost_waits": (None, "the {cost} cost of {first_day} waits for all groups' gas to be known"),
    "no_weather": ("weather", "weather is missing for some day from {first_day} to {last_day}"),
    "no_normal": ("normals", "a normal is missing for some day from {first_day} to {last_day}"),
    "no_weather_to_spread": ("weather", "weather is missing to spread a read {near} {first_day}"),
    "no_version": (None, "{schedule} has no version in force for {days}"),
    "no_monthly_rate": (None, "rate {rate} has no {charge} rate for {month}"),
    "no_meter_group": (None, "rate {rate} needs a meter_group of {known}"),
    "no_ofo_rate": (None, "the tariff has no OFO rate for {kind}"),
    "no_last_read": (None, "its fixed bill ends, which needs a last read"),
    "no_term_reads": (None, "its fixed bill ends, which needs every read since {first_day}"),
    "carry_held": (None, "it carries from {month}, which is held"),
    "system_unknown": (None, "the system's imbalance for {month} waits on group {group}"),
    "not_on_record": (
        "nominations",
        "{month} is not on record: no group has any nomination in it; load its nominations",
    ),
    "carry_not_on_record": (
        "openings",
        "it carries from {month}, which is not on record;"
        " give the imbalance that it opens with in openings.csv",
    ),
    "default_unconfirmed": (
        "nominations",
        "group {group} would be in default on {last_day}, but gas was delivered on {first_day} with"
        " no nomination on file; load the missing nominations, or record 'default confirmed'",
    ),
    "read_outside_service": (
        "meters",
        "its usage of {first_day} to {last_day} is not all within its service, which {service}",
    ),
    "supplier_changes": (
        "groups",
        "its supplier changes on {first_day}, and a month's imbalance cannot be split between two;"
        " date the change on the first of a month, or move its meters to another group that day",
    ),
    "no_supplier": (
        "groups",
        "it has meters or gas on {first_day}, but no supplier until {last_day};"
        " add a row of groups.csv for the earlier days",
    ),
    # Warnings
    "vacant_usage": (
        "meters",
        "{therms} of its usage of {first_day} to {last_day} fell on days when it had no customer,"
        " and are on no bill",
    ),
    "final_bill_waits": (
        "reads",
        "a customer's service ended on {first_day}; the final bill waits for a read of that day",
    ),
    "read_spans_change": (
        "intervals",
        "its read of {first_day} to {last_day} is split between two bills,"
        " so it does not count under curtailment {order}",
    ),
    "carry_changes_hands": (
        "groups",
        "its new supplier takes over the {carry} that it carried into {month}",
    ),
    "history_gap": (
        "openings",
        "{months} not on record, since no group has any nomination then. Nobody is in default for"
        " those days. Load them, or say in openings.csv where the books start again",
    ),
    "default": (
        "nominations",
        "a default on {first_day} ended its enrollments, which changes the bills of {meters}",
    ),
    "unnominated_gas": ("nominations", "gas was delivered with no nomination on file for {days}"),
    "nominations_stop": (
        "nominations",
        "every group stops nominating at once, with none for {first_day} to {last_day};"
        " the nominations file may be cut short",
    ),
    "no_nominations": ("nominations", "gas was delivered, but no nomination is on file at all"),
    "default_unknown": (
        "deliveries",
        "no delivery is reported for {days}; if none came it was in default, and its customers'"
        " bills would change",
    ),
    "prices_stop": (
        "prices",
        "the {prices} stop at {latest}, so the days after it take that price;"
        " the file may be cut short",
    ),
    "read_overdue": (
        "reads",
        "no read covers {first_day} to {last_day}, so no bill has those days yet",
    ),
    "no_meters": (
        "enrollments",
        "has no meter enrolled in {month}, though {why};"
        " if enrollments are missing, its customers are billed for company supply",
    ),
    "term_skipped": (
        "contract_terms",
        "it has no contract term {term} for {days}, so nothing was charged by that",
    ),
    "term_unread": ("contract_terms", "its contract term {term} is read by no tariff in use"),
    "short_history": (
        "reads",
        "its gas is not known for {days}, so the charges that look back leave those days out",
    ),
    "peak_from_spread": (
        "reads",
        "its read of {first_day} to {last_day} is not daily, so a day's use is taken as its share",
    ),
    "cost_unbilled": (
        "costs",
        "the {cost} cost of {first_day}, {amount}, is on no statement: {why}",
    ),
    "charge_unbilled": (
        "charges",
        "the charge of {amount} dated {first_day} is on no statement, since its books are not open",
    ),
    "no_base_load": ("meters", "has no base load, so its {charge} adjustment was skipped"),
    "no_weather_on_file": (
        "weather",
        "no weather is on file, so its {charge} adjustment was skipped",
    ),
    "charge_waits": ("reads", "the charge of {amount} dated {first_day} waits for its next bill"),
    "no_read": ("reads", "no read ends in {month}, so there is no bill"),
    "unverifiable": ("intervals", "unverifiable under curtailment {order}: no measured gas counts"),
    "partly_verified": (
        "intervals",
        "under curtailment {order}, no measured gas counts for {days}",
    ),
    "never_nominated": (
        "openings",
        "defaulted on {first_day} without ever having nominated;"
        " if it began later, say so in openings.csv",
    ),
    "not_open": ("openings", "has meters but no statement: its books are not open in {month}"),
    "fixed_bill_enrolled": (
        "enrollments",
        "is on a fixed bill, which includes its gas, and enrolled in group {group} too",
    ),
    "fixed_bill_unended": (
        "fixed_bills",
        "left service on a fixed bill; if its term had months left, record its end",
    ),
}
Cause = pl.Struct(CAUSE)
CauseValue = dict[str, Any]
Detail = pl.Expr | str | int | date
RANGE = {name: pl.col(name) for name in ("first_day", "last_day")}
DAYS = RANGE | {"count": pl.col("count")}


def cause(code: str, **details: Detail) -> pl.Expr:
    """A `cause` column. Text in `details` is itself, and never a column's name."""
    table, sentence = CAUSES[code]
    known = {
        name: value if isinstance(value, pl.Expr) else pl.lit(value)
        for name, value in details.items()
    }
    if "first_day" in known:
        more = known.get("count", pl.lit(1)) - 1
        and_more = pl.when(more > 0).then(words(" and ", more, " more days"))
        known["days"] = words(known["first_day"], and_more)
    parts = [
        part
        for text, name, _, _ in Formatter().parse(sentence)
        for part in (text, known[name] if name else "")
    ]
    known |= {"code": pl.lit(code), "table": pl.lit(table), "reason": words(*parts)}
    fields = (known.get(name, pl.lit(None)).cast(kind).alias(name) for name, kind in CAUSE.items())
    return pl.struct(*fields).alias("cause")


def cause_value(code: str, **details: Detail) -> CauseValue:
    """One cause, for a row that is made in Python."""
    value: CauseValue = pl.select(cause(code, **details)).item()
    return value


def month_cause(code: str, month: Month, **details: Detail) -> pl.Expr:
    days = {"first_day": month.first_day, "last_day": month.last_day}
    return cause(code, month=str(month), **days, **details)


def day_range(day: str = "gas_day") -> dict[str, pl.Expr]:
    """Aggregations that give the columns of `DAYS`."""
    return {"first_day": pl.min(day), "last_day": pl.max(day), "count": pl.col(day).n_unique()}


def as_findings(rows: pl.DataFrame, party: str, document: str | None = None) -> pl.DataFrame:
    """From rows with a `cause`. Without a document to hold, they are warnings."""
    found = rows.select("cause", party=party, document=pl.lit(document, pl.String)).unnest("cause")
    if party == "meter":
        found = found.with_columns(meter="party")
    return findings_of(found)


def for_suppliers(findings: pl.DataFrame) -> pl.DataFrame:
    """Without the other supplier's group that a system-wide figure waits on."""
    month = pl.col("first_day").dt.strftime("%Y-%m")
    unnamed = words("the system's imbalance for ", month, " is not known yet")
    return findings.with_columns(
        reason=pl.when(pl.col("code") == "system_unknown").then(unnamed).otherwise("reason")
    )
