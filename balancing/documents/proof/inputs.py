"""One group's month as facts that stand alone, and hold nothing of any other party."""

import json
from dataclasses import dataclass, replace

import polars as pl
from polars import col

from balancing import units
from balancing.documents.evidence import GroupEvidence
from balancing.documents.print_model import PrintModel
from balancing.documents.proof.outside import own_costs, own_terms, with_next_day
from balancing.documents.worked_month import WorkedMonth
from balancing.facts import TABLES, Facts
from balancing.facts.tables import SET_ASIDE
from balancing.gasday import FIRST_YEAR
from balancing.rules.core import spans
from balancing.rules.enrollment.defaults import group_status
from balancing.tariff.book import TariffBook
from balancing.tariff.parse import parse_tariffs

# A customer's bill is not the supplier's business, and part of a period could not give it.
_RATE = """kind = "rate"
id = {rate}
name = "Usage only"
note = "Stands in for the customers' rates, which play no part in a statement. It charges nothing."
tariff = {tariff}

[[version]]
effective = {year}-01-01
payment.days = {{ value = 0, assumed = "No bill is made" }}

[version.charges.none]
kind = "fixed"
description = "No charge"
amount = {{ value = 0, assumed = "No bill is made" }}
only_if = "amr"
"""


@dataclass(frozen=True)
class PackInputs:
    facts: Facts
    book: TariffBook
    estimates: pl.DataFrame  # meter, gas_day, therms: the days of usage that are estimated


def pack_inputs(worked: WorkedMonth, model: PrintModel) -> PackInputs:
    """`model` is one group's, of `worked`."""
    evidence = GroupEvidence(worked, model.heading, private=True)
    group, tariff, days = evidence.group, model.heading["schedule"], evidence.days
    rate, book = _book(worked.book, tariff)
    enrolled = _named_apart(worked.enrolled(group, *days))
    # Enrollments that adjoin stay apart: a default ends the one, but not the one that follows.
    enrollments = spans.clipped(worked.enrollments.filter(group=group), *days)
    run = spans.holding(enrolled, enrollments, "first_day")
    enrollments = enrollments.with_columns(enrolled["meter"].gather(run))
    usage = worked.usage_of(enrolled["m"])
    daily = (
        spans.each_day(enrolled)
        .select("m", "meter", "gas_day")
        .join(usage.by_day(*days), on=["m", "gas_day"])
        .sort("meter", "gas_day")
    )
    balance = model.balances.row(0, named=True)
    given = evidence.flows(*days) | evidence.targets(*days) | evidence.orders(*days)
    given |= evidence.prices() | evidence.monthly() | evidence.charges()
    given |= own_costs(evidence) | own_terms(evidence) | evidence.weather()
    others = sorted({*given["trades"]["seller"], *given["trades"]["buyer"]} - {group})
    given |= {
        "groups": pl.DataFrame(
            {"group": [group, *others], "supplier": [model.heading["account"], *others]}
        ).with_columns(tariff=pl.lit(tariff), external=col("group") != group),
        "meters": usage.meter_index.on(enrolled, "first_day", "customer").select(
            "meter", "customer", rate=pl.lit(rate)
        ),
        "enrollments": with_next_day(evidence, enrollments),
        "reads": daily.select(
            "meter",
            first_day="gas_day",
            last_day="gas_day",
            quantity=col("therms") * units.QUANTITY_PER_GAS,
            unit=pl.lit("therm"),
            # A read has one basis. Of the two, only `spread` can change an amount.
            basis=pl.when("spread").then(pl.lit("spread"))
            .when("estimated").then(pl.lit("estimated"))
            .otherwise(pl.lit("measured")),
        ),
        # Without the other groups' nominations, a month in which this one made none is off record.
        "go_live": pl.DataFrame({"go_live_day": [days[0]]}).filter(book.rules.absence_is_unknown),
        "openings": pl.DataFrame([balance]).select(
            "failure_days", group=pl.lit(group), first_day=days[0], carry_dth="carried_in"
        ),
    }  # fmt: skip
    facts = Facts.of({table: _typed(table, rows) for table, rows in given.items()})
    estimates = daily.filter("estimated").select("meter", "gas_day", "therms")
    return PackInputs(_without_false_defaults(facts, book, worked), book, estimates)


def _book(book: TariffBook, tariff: str) -> tuple[str, TariffBook]:
    file = book.files[tariff]
    rate = "usage-only" if "usage-only" not in (tariff, file.lower()[:-5]) else "usage-only-rate"
    named = {"rate": json.dumps(rate), "tariff": json.dumps(tariff, ensure_ascii=False)}
    texts = {file: book.texts[file], f"{rate}.toml": _RATE.format(**named, year=FIRST_YEAR)}
    return rate, replace(parse_tariffs(texts), rules=book.rules)


def _named_apart(enrolled: pl.DataFrame) -> pl.DataFrame:
    """A meter that left and came back is listed twice: the days between would read as a gap."""
    again = pl.format("{} from {}", "meter", "first_day")
    return enrolled.with_columns(
        meter=pl.when(col("m").is_first_distinct()).then("meter").otherwise(again)
    )


def _typed(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    defaults = {column.name: column.default for column in TABLES[table].columns}
    return rows.select(
        (col(name) if name in rows.columns else pl.repeat(defaults.get(name), pl.len()))
        .cast(kind)
        .alias(name)
        for name, kind in TABLES[table].schema.items()
    )


def _without_false_defaults(facts: Facts, book: TariffBook, worked: WorkedMonth) -> Facts:
    """An opening cannot say that last month's default is still in its waiting days.

    Those days would count as failures here, so a default that they would make is set aside.
    """
    while True:
        found = group_status(facts, book, worked.last_day).defaults
        false = found.join(worked.status.defaults, on=["group", "third_day"], how="anti").head(1)
        if false.is_empty():
            return facts
        decision = false.select(
            party="group",
            gas_day="third_day",
            decision=pl.lit(SET_ASIDE),
            reason=pl.lit("An earlier default was still in its waiting days"),
            by=pl.lit("Proof pack"),
        )
        facts = replace(
            facts, decisions=pl.concat([facts.decisions, _typed("decisions", decision)])
        )
