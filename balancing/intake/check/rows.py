"""What must hold within one row."""

from collections.abc import Callable

import polars as pl
from polars import col

from balancing import units
from balancing.facts.tables import MOST_THERMS
from balancing.gasday import BEGINNING
from balancing.intake.check.weather import check_normals, check_weather
from balancing.intake.core import limits
from balancing.intake.core.findings import Findings, quoted
from balancing.intake.parse.cells.words import ONLY_TOTAL

LEAST_FACTOR = 3 * 10 ** (units.FACTOR - 1)  # leaner than any gas that is sold
_ALL_POINTS = r"^all (points|locations|gates|pipelines)$"


def check_rows(table: str, frame: pl.DataFrame, found: Findings) -> None:
    for first, last in _RANGES.get(table, ()):
        _in_order(frame, first, last, found)
    if label := _LABELS.get(table):
        cause = "looks like a subtotal, which would count twice; remove the row"
        found.refuse(frame, col(label).str.contains(f"{ONLY_TOTAL}|{_ALL_POINTS}"), label, cause)
    if table in _CHECKS:
        _CHECKS[table](frame, found)


def _in_order(frame: pl.DataFrame, first: str, last: str, found: Findings) -> None:
    found.refuse(
        frame, col(last) < col(first), last, lambda r: f"{r[last]} is before {first}, {r[first]}"
    )


def check_gas(reads: pl.DataFrame, column: str, found: Findings) -> None:
    """Of a quantity, unit and btu_factor. The quantity's faults are put down to `column`."""
    unit, factor, quantity = col("unit"), col("btu_factor"), col("quantity")
    volume = (unit == "ccf") | (unit == "mcf")
    found.refuse(
        reads,
        volume & factor.is_null(),
        "btu_factor",
        lambda r: f"is empty; a volume in {r['unit']} needs its Btu factor, such as 1.037",
    )
    if reads["btu_factor"].null_count() < reads.height:
        found.refuse(
            reads,
            volume & (factor < LEAST_FACTOR),
            "btu_factor",
            lambda r: (
                f"{units.plain(r['btu_factor'], units.FACTOR)} is too low for a Btu factor; "
                "give therms in a ccf, such as 1.037"
            ),
        )
    found.refuse(
        reads,
        (unit == "therm") & (quantity % units.QUANTITY_PER_GAS != 0),
        column,
        lambda r: (
            f"{units.plain(r['quantity'], units.QUANTITY)} has more than {units.THERMS} decimals; "
            "gas is exact to 0.001 therm"
        ),
    )
    most = MOST_THERMS * units.ONE
    if reads.select(quantity.max() > most // 100).item():
        tens = pl.when((unit == "dth") | (unit == "mcf")).then(10).otherwise(1)
        therms = pl.when(volume).then(units.share(quantity, factor, 10**units.FACTOR))
        too_much = therms.otherwise(quantity) * tens > most
        found.refuse(reads, too_much, column, f"is over the limit of {MOST_THERMS:,} therms")


def _reads(reads: pl.DataFrame, found: Findings) -> None:
    check_gas(reads, "quantity", found)
    found.refuse(
        reads,
        col("last_day").to_physical() - col("first_day").to_physical() >= limits.READ_DAYS,
        "last_day",
        lambda r: (
            f"{r['first_day']} to {r['last_day']} is over the limit of "
            f"{limits.READ_DAYS:,} days for one read"
        ),
    )


def _orders(orders: pl.DataFrame, found: Findings) -> None:
    curtailment = col("kind") == "curtailment"
    for name in ("direction", "tolerance_pct"):
        found.refuse(orders, ~curtailment & col(name).is_null(), name, "is empty; an OFO needs it")
    for name in ("limit_therms", "per"):
        needed = curtailment & col(name).is_null()
        found.refuse(orders, needed, name, "is empty; a curtailment needs it")
    found.refuse(
        orders,
        ~curtailment & col("meter").is_not_null(),
        "meter",
        "an OFO is for a group or a whole tariff, and cannot name a meter",
    )
    found.warn_each(
        "small_tolerance",
        orders.filter(col("tolerance_pct").is_between(1, 10**units.PERCENT // 4)),
        col("order"),
        pl.format(
            "its tolerance is {}%; five percent is written 5",
            units.as_text(col("tolerance_pct"), units.PERCENT),
        ),
    )
    staged = curtailment & col("stage").is_not_null()
    found.refuse(orders, staged, "stage", "only an OFO has a stage")


def _curtailment_loads(loads: pl.DataFrame, found: Findings) -> None:
    too_much = col("protected_therms") > col("therms")
    found.refuse(loads, too_much, "protected_therms", "is more than the load in therms")
    zoned = loads.with_columns(first=col("zone").drop_nulls().first().over("meter"))
    found.refuse(
        zoned,
        col("zone") != col("first"),
        "zone",
        lambda r: f"an earlier row has this meter in {quoted(r['first'])}; a meter is in one zone",
    )


def _trades(trades: pl.DataFrame, found: Findings) -> None:
    found.refuse(
        trades,
        col("seller") == col("buyer"),
        "buyer",
        lambda r: f"{quoted(r['buyer'])} is also the seller; a group cannot trade with itself",
    )
    _in_one_month(trades.filter(col("gas_day") > BEGINNING), "month", "gas_day", found)


def _in_one_month(rows: pl.DataFrame, first: str, other: str, found: Findings) -> None:
    found.refuse(
        rows,
        col(first).dt.month_start() != col(other).dt.month_start(),
        other,
        lambda r: f"{r[other]} is not in the row's month, {r[first]:%Y-%m}",
    )


def _charges(charges: pl.DataFrame, found: Findings) -> None:
    for_meter, for_group = col("meter") != "", col("group") != ""
    found.refuse(charges, ~for_meter & ~for_group, "meter", "is empty; give a meter or a group")
    found.refuse(charges, for_meter & for_group, "group", "a charge is for a meter or for a group")


def _costs(costs: pl.DataFrame, found: Findings) -> None:
    _in_one_month(costs, "gas_day", "last_day", found)


def _fixed_bills(terms: pl.DataFrame, found: Findings) -> None:
    unexplained = col("last_month").is_not_null() & col("ended_by").is_null()
    found.refuse(terms, unexplained, "ended_by", "is empty; a term with a last_month needs it")


_LABELS = {"nominations": "point", "deliveries": "point", "charges": "description"}  # free text
_DAYS = (("first_day", "last_day"),)
_RANGES = {
    "meters": _DAYS,
    "enrollments": _DAYS,
    "reads": _DAYS,
    "costs": (("gas_day", "last_day"),),
    "orders": (("starts_at", "ends_at"),),
    "fixed_bills": (("first_month", "last_month"),),
}
_CHECKS: dict[str, Callable[[pl.DataFrame, Findings], None]] = {
    "reads": _reads,
    "weather": check_weather,
    "normals": check_normals,
    "orders": _orders,
    "curtailment_loads": _curtailment_loads,
    "trades": _trades,
    "charges": _charges,
    "costs": _costs,
    "fixed_bills": _fixed_bills,
}
