"""Every id is known, and what a row joins is on one tariff."""

from collections.abc import Collection, Mapping
from functools import cache

import polars as pl
from polars import col

from balancing.facts import Table
from balancing.facts.tables import SET_ASIDE
from balancing.intake.check.keys import SPANS
from balancing.intake.check.lookalikes import likely
from balancing.intake.core.findings import Findings, quoted
from balancing.tariff.book import TariffBook

Frames = Mapping[str, pl.DataFrame]


def refuse_unknown(
    frame: pl.DataFrame, column: str, known: pl.Series, what: str, found: Findings
) -> None:
    @cache
    def cause(name: str) -> str:
        return f"unknown {what} {quoted(name)}{likely(name, known) or _where(what, known)}"

    unknown = ~col(column).cast(pl.String).is_in(known.implode())
    found.refuse(frame, unknown, column, lambda row: cause(row[column]))


def _where(what: str, known: pl.Series) -> str:
    if what in ("tariff", "rate", "plan"):
        return f"; the tariff files have {', '.join(known.sort().head(12)) or 'none'}"
    return f"; it is not among the {what.replace(' or', 's or')}s"


def _listed(book: TariffBook) -> dict[str, Collection[str]]:
    return {"tariff": book.tariffs, "rate": book.rates, "plan": book.plans}


def as_the_tariffs_spell(frame: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    """A tariff, rate or plan may be in any case, unless two of them differ only by it."""
    for name, ids in _listed(book).items():
        if name in frame.columns and (strays := {*frame[name].unique().drop_nulls()} - {*ids}):
            alike = {s: [each for each in ids if each.lower() == s.lower()] for s in strays}
            meant = {stray: found[0] for stray, found in alike.items() if len(found) == 1}
            frame = frame.with_columns(col(name).replace(meant)) if meant else frame
    return frame


def check_ids(
    table: Table,
    frame: pl.DataFrame,
    ids: Mapping[str, pl.Series],
    book: TariffBook,
    found: Findings,
) -> None:
    """`ids` lacks a table that could not be read: its ids are then not held against anyone."""
    listed = _listed(book)
    for column in table.columns:
        if column.name == "meter" and table.name in SPANS:
            continue  # checked when it was numbered
        if column.refers_to and column.refers_to in ids:
            what = column.refers_to.removesuffix("s")
            named = frame.filter(col(column.name) != "") if column.default == "" else frame
            refuse_unknown(named, column.name, ids[column.refers_to], what, found)
        elif column.name in listed:
            known = pl.Series(list(listed[column.name]), dtype=pl.String)
            refuse_unknown(frame, column.name, known, column.name, found)
    if table.name == "decisions" and len(ids) == 2:
        of_group = col("decision") == SET_ASIDE
        refuse_unknown(frame.filter(of_group), "party", ids["groups"], "group", found)
        parties = pl.concat([ids["groups"], ids["meters"]])
        refuse_unknown(frame.filter(~of_group), "party", parties, "group or meter", found)
    if table.name == "contract_terms" and len(ids) == 2:
        parties = pl.concat([ids["groups"], ids["meters"]])
        refuse_unknown(frame, "party", parties, "group or meter", found)
    if table.name == "orders":
        _stages(frame, book, found)


def _stages(orders: pl.DataFrame, book: TariffBook, found: Findings) -> None:
    for name in sorted(book.tariffs.keys() & {*orders.drop_nulls("stage")["tariff"]}):
        tariff = book.tariffs[name]
        stages = sorted({stage for each in tariff.editions() for stage in each.terms.ofo.stages})
        found.refuse(
            orders,
            (col("tariff") == tariff.id) & ~col("stage").is_in(stages),
            "stage",
            f"is not an OFO stage of tariff {tariff.id}, which has {', '.join(stages) or 'none'}",
        )


def check_tariffs_agree(
    frames: Frames, everything: Frames, book: TariffBook, found: Findings
) -> None:
    """`everything` has all groups and meters; `frames` has the rows to check."""
    tariffs = list(book.tariffs)
    groups = everything["groups"].filter(col("tariff").is_in(tariffs))

    def of_group(column: str) -> pl.Expr:
        return col(column).replace_strict(
            groups["group"], groups["tariff"], default=None, return_dtype=pl.String
        )

    def with_meters_tariff(frame: pl.DataFrame) -> pl.DataFrame:
        of_rate = {rate.id: rate.tariff for rate in book.rates.values()}
        its = col("rate").replace_strict(of_rate, default=None, return_dtype=pl.String)
        meters = everything["meters"].select("meter", pl.when("steady").then("rate"))
        if frame["meter"].equals(meters["meter"]):
            return frame.with_columns(meters["rate"]).with_columns(its=its)
        named = meters.clear() if frame["meter"].null_count() == frame.height else meters
        return frame.join(named, on="meter").with_columns(its=its)

    if (orders := frames["orders"]).height:
        for name, named in (
            ("group", orders.with_columns(its=of_group("group"))),
            ("meter", with_meters_tariff(orders)),
        ):
            found.refuse(
                named,
                (col("its") != col("tariff")) & col("tariff").is_in(tariffs),
                name,
                lambda r: f"is on tariff {r['its']}, but the order is for tariff {r['tariff']}",
            )
    if (costs := frames["costs"]).height:
        found.refuse(
            costs.with_columns(its=of_group("group")),
            col("its") != col("tariff"),
            "group",
            lambda r: f"is on tariff {r['its']}, but the cost is for tariff {r['tariff']}",
        )
    if (trades := frames["trades"]).height:
        found.refuse(
            trades.with_columns(sells=of_group("seller"), buys=of_group("buyer")),
            col("sells") != col("buys"),
            "buyer",
            lambda r: f"is on tariff {r['buys']}, the seller on {r['sells']}; a trade stays on one",
        )
    if (enrollments := frames["enrollments"]).height:
        enrolled = with_meters_tariff(
            enrollments.select("meter", "group", tariff=of_group("group"))
        )
        found.warn_each(
            "tariff_differs",
            enrolled.filter(col("its") != col("tariff")).sort("meter"),
            col("meter"),
            pl.format(
                "its rate is on tariff {}, but its group {} is on {}", "its", "group", "tariff"
            ),
        )
