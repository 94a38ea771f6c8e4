"""Volumes, customers and revenue by rate and class, with sales apart from transport."""

import polars as pl
import sqlalchemy as sa
from polars import col
from sqlmodel import Session

from balancing import units
from balancing.documents.excel.writer import Column, Sheet
from balancing.gasday import day_count
from balancing.rules.core import spans
from balancing.services.core.context import Context
from balancing.services.receivables.ledger_accounts import bill_charges, is_tax
from balancing.services.reports.report import (
    MONTH,
    Period,
    Report,
    ServiceLedger,
    Tie,
    issued_charges,
    issued_documents,
    total,
)
from balancing.services.settlement.group_status import status_through
from balancing.store.facts import load_table
from balancing.store.frames import read_frame
from balancing.store.tables import table_of
from balancing.store.tables.parties import Customer
from balancing.tariff.charges import SupplyCharge

# Form EIA-176, part 6: line 10 is gas that the utility owns, and line 11 gas that it only carries.
_LINES = {"Sales": "10", "Transport": "11"}
_SECTORS = ("Residential", "Commercial", "Industrial", "Electric power", "Vehicle fuel", "Other")
_CLASSES = {name.lower(): name for name in _SECTORS} | dict.fromkeys(
    ("school", "government", "hospital", "institutional"), "Commercial"
)
_BILL = ["month", "party", "account", "part"]
_MONEY = ("revenue", "tax")
_FIGURES = [
    Column("Customers", "customers", "count"),
    Column("Therms", "therms", "therms", summed=True),
    Column("Mcf", "mcf", "therms", summed=True),
    Column("Revenue", "revenue", "money", summed=True),
    Column("Tax", "tax", "money", summed=True),
    Column("With tax", "gross", "money", summed=True),
]
_TITLES = {"line": "Line", "class": "Class", "schedule": "Rate"}
_FACTOR_PER_BTU = 10**units.FACTOR // 1000  # 1,000 Btu in a cubic foot is one therm in a ccf


def volumes(ctx: Context, session: Session, period: Period) -> Report:
    rows = billed_services(ctx, session, period)
    factor, how = _heat_content(session, period)
    # A ccf holds `factor` therms, and an Mcf ten times that.
    mcf = units.share(col("therms"), 10**units.FACTOR, factor * 10) if factor else None
    rows = rows.with_columns(MONTH, year=col("month").dt.strftime("%Y"))
    rows = rows.with_columns(months=col("month").n_unique().over("year"))

    def sheet(title: str, *key: str) -> Sheet:
        meters = pl.struct("month", "party").filter("served").n_unique().cast(pl.Int64)
        sums = rows.group_by(key).agg(pl.sum("therms", *_MONEY), pl.first("months"), count=meters)
        sums = sums.sort(key).with_columns(
            customers=col("count")
            if "month" in key
            else units.share(col("count"), 1, col("months")),
            mcf=pl.lit(None, pl.Int64) if mcf is None else mcf,
            gross=col("revenue") + col("tax"),
        )
        heads = [Column(_TITLES.get(name, name.capitalize()), name) for name in key]
        return Sheet(title, [*heads, *_FIGURES], sums)

    ledger = ServiceLedger(session, period, "customer")
    notes = [
        "Bills count in their service month, as they now stand after adjustments. Waivers, late"
        " charges and suppliers' statements are left out.",
        "Each meter is a customer. A year's count is the average of its months that have bills.",
        how,
    ]
    if unclassed := rows.filter(sector="Other")["account"].n_unique():
        notes.append(
            f"Customers under Other, because their class names no sector: {unclassed:,}. Give each"
            " the class residential, commercial, industrial, electric power or vehicle fuel."
        )
    return Report(
        [
            sheet("Form EIA-176", "year", "line", "service", "sector"),
            sheet("By year", "year", "service", "schedule", "class"),
            sheet("By month", "month", "service", "schedule", "class"),
        ],
        [
            Tie("Revenue billed", total(rows, "revenue"), ledger.credited("invoice", "revenue")),
            Tie("Tax billed", total(rows, "tax"), ledger.credited("invoice", "liability")),
        ],
        notes,
    )


def billed_services(ctx: Context, session: Session, period: Period) -> pl.DataFrame:
    """A row for each bill's sales and its transport: therms, revenue, tax, and who it was for.

    A bill with days of both is split by the therms that it sold, or else by days. Charges for the
    gas itself are all sales.
    """
    documents = issued_documents(session, period, "customer")
    supply = {code for code, each in bill_charges(session) if isinstance(each, SupplyCharge)}
    is_supply, tax = col("code").is_in(list(supply)), is_tax(session)
    lines = issued_charges(session, period, "customer")
    amounts = (
        lines.join(documents.select("id", *_BILL), on="id")
        .group_by(_BILL)
        .agg(
            gas=col("amount").filter(is_supply).sum(),
            tax=col("amount").filter(tax).sum(),
            rest=col("amount").filter(~is_supply & ~tax).sum(),
        )
    )
    sold = lines.filter(is_supply).drop_nulls("quantity").group_by("id")
    bills = (
        documents.unique(_BILL, keep="last")
        .join(amounts, on=_BILL, how="left")
        .join(sold.agg(sold=pl.sum("quantity") // units.QUANTITY_PER_GAS), on="id", how="left")
        .join(_enrolled_days(ctx, session, period, documents), on="id", how="left")
        .with_columns(col("gas", "tax", "rest", "enrolled").fill_null(0), days=day_count())
        .with_columns(own=col("days") - col("enrolled"))
    )
    is_split = (col("own") > 0) & (col("enrolled") > 0) & (col("usage") > 0)
    by_gas = is_split & col("sold").is_not_null()
    bills = bills.with_columns(
        part_sold=pl.when(by_gas).then(pl.min_horizontal("sold", "usage")).otherwise("own"),
        whole=pl.when(by_gas).then("usage").otherwise("days"),
        stands=(col("usage") != 0) | (col("gas") + col("rest") != 0),
    ).with_columns(
        units.share(col(name), col("part_sold"), col("whole")).alias(f"{name}_sold")
        for name in ("usage", "rest", "tax")
    )
    about = (*_BILL, "schedule")
    sales = bills.select(
        *about,
        service=pl.lit("Sales"),
        served=col("stands") & (col("own") > 0),
        therms="usage_sold",
        revenue=col("gas") + col("rest_sold"),
        tax="tax_sold",
    )
    transport = bills.select(
        *about,
        service=pl.lit("Transport"),
        served=col("stands") & (col("enrolled") > 0),
        therms=col("usage") - col("usage_sold"),
        revenue=col("rest") - col("rest_sold"),
        tax=col("tax") - col("tax_sold"),
    )
    both = pl.concat([sales, transport]).filter(col("served") | pl.any_horizontal(col(_MONEY) != 0))
    return _classed(session, both)


def _enrolled_days(
    ctx: Context, session: Session, period: Period, bills: pl.DataFrame
) -> pl.DataFrame:
    enrollments = status_through(session, ctx.book, period.last.last_day).rule.enrollments
    held = enrollments.select("first_day", "last_day", party=col("meter").cast(pl.String))
    both = held.join(bills.select("id", "party", since="first_day", until="last_day"), on="party")
    within = spans.clipped(both, col("since"), col("until"))
    return within.group_by("id").agg(enrolled=day_count().sum())


def _classed(session: Session, rows: pl.DataFrame) -> pl.DataFrame:
    classes = read_frame(session, sa.select(*table_of(Customer).c["customer", "customer_class"]))
    plain = col("customer_class").str.to_lowercase().str.replace_all("[_-]", " ").str.strip_chars()
    place = col("sector").replace_strict({name: n for n, name in enumerate(_SECTORS, 1)})
    return (
        rows.join(classes, left_on="account", right_on="customer", how="left")
        .with_columns(
            col("customer_class").fill_null("No class").alias("class"),
            sector=plain.replace_strict(_CLASSES, default="Other", return_dtype=pl.String),
        )
        .with_columns(line=pl.format("{}.{}", col("service").replace(_LINES), place))
    )


def _heat_content(session: Session, period: Period) -> tuple[int | None, str]:
    """Therms in a ccf, and where the figure is from. None is never assumed."""
    if period.btu_per_cf:
        told = f"Mcf are at the heat content given, {period.btu_per_cf:,} Btu a cubic foot."
        return period.btu_per_cf * _FACTOR_PER_BTU, told
    first_day, last_day = period.first.first_day, period.last.last_day
    reads = load_table(session, "reads", first_day=first_day, last_day=last_day)
    reads = reads.filter(col("unit").is_in(["ccf", "mcf"]))
    ccf = units.wide(col("quantity")) * pl.when(col("unit") == "mcf").then(10).otherwise(1)
    measured = reads.drop_nulls("btu_factor")
    volume, heat = measured.select(volume=ccf.sum(), heat=(ccf * col("btu_factor")).sum()).row(0)
    if not heat:
        return None, "Mcf are left empty, because no read has a Btu factor. Give the heat content."
    factor = units.divide(heat, volume)
    btu = units.divide(factor, _FACTOR_PER_BTU)
    return factor, f"Mcf are at the average heat content of the reads, {btu:,} Btu a cubic foot."
