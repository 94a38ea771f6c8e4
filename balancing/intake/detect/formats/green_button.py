"""Green Button gas usage, as sheets of reads and of intervals for each usage point."""

import re
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import polars as pl

from balancing.intake.core.findings import Findings, Unreadable, quoted
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.espi import Entry, read_entries
from balancing.intake.detect.formats.sheet import OVERFLOW, Select, Sheet, cell_names

_GAS = "1"
_WATT_HOURS = "72"
# ESPI's unit codes: our unit, the power of ten that leads to it, and the decimals that it keeps.
_UNITS = {"169": ("therm", 0, "0.001"), "132": ("therm", -5, "0.001"), "119": ("ccf", -2, "0.0001")}
# From a reference day, interpolated, questionable, derived, projected, and mixed.
_ESTIMATED = ("8", "9", "10", "11", "12", "13")
_USAGE_IN_EACH_PERIOD = "4"
_SHORTEST_DAY = 23 * 3600
_HEADERS = {
    "reads": ["first_day", "last_day", "quantity", "unit", "basis"],
    "intervals": ["start", "minutes", "quantity", "unit", "basis"],
}
Rows = dict[str, list[list[object]]]  # by table; each row starts with its line in the file


def read_green_button(source: Source, found: Findings) -> list[Sheet]:
    entries = read_entries(source)
    kinds: dict[str, list[Entry]] = {}
    for entry in entries:
        kinds.setdefault(entry.kind, []).append(entry)
    points: dict[int, tuple[Entry, Rows]] = {}
    for block in kinds.get("IntervalBlock", []):
        reading = _parent(block, kinds.get("MeterReading", []), "MeterReading")
        point = _parent(reading, kinds.get("UsagePoint", []), "UsagePoint")
        if point.fields.get("kind", _GAS) != _GAS:
            continue
        terms = _reading_type(reading, kinds.get("ReadingType", []))
        if terms.fields.get("uom") != _WATT_HOURS or "kind" in point.fields:
            _add_rows(block, terms, points.setdefault(id(point), (point, {}))[1])
    if not any(rows for _, rows in points.values()):
        raise Unreadable("is a Green Button feed with no gas readings")
    if others := len(kinds["UsagePoint"]) - len(points):
        found.warn(
            "rows_left_out",
            source.name,
            f"{others} of its usage points have no gas readings, and were left out",
        )
    return [
        _sheet(source.name, table, rows, _ids(point, alone=len(points) == 1))
        for point, tables in points.values()
        for table, rows in tables.items()
    ]


def _parent(child: Entry, parents: list[Entry], kind: str) -> Entry:
    """The entry that links to this one or whose address leads to it, or else the only one."""
    addresses = [child.address, *child.links.get("up", [])]
    linked = [
        parent
        for parent in parents
        if set(parent.links.get("related", [])) & set(addresses)
        or (parent.address and child.address.startswith(f"{parent.address}/"))
    ]
    return _only(linked or parents, child, kind)


def _reading_type(reading: Entry, types: list[Entry]) -> Entry:
    linked = [each for each in types if each.address in reading.links.get("related", [])]
    return _only(linked or types, reading, "ReadingType")


def _only(entries: list[Entry], child: Entry, kind: str) -> Entry:
    if len(entries) != 1:
        raise Unreadable(
            f"breaks the Green Button standard: this {child.kind} is not linked to one {kind}",
            child.line,
        )
    return entries[0]


def _add_rows(block: Entry, terms: Entry, rows: Rows) -> None:
    unit, power, step = _unit(block, terms)
    for line, start, duration, value, quality in block.readings:
        if not re.fullmatch(r"[0-9]{1,10}", start) or not re.fullmatch(r"[0-9]{1,9}", duration):
            cause = f"start {quoted(start)} and duration {quoted(duration)} must be whole seconds"
            raise Unreadable(f"breaks the Green Button standard: {cause}", line)
        if re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,9})?", value):
            exact = Decimal(value).scaleb(power)
            value = f"{exact.quantize(step, ROUND_HALF_UP) if abs(exact) < 10**12 else exact:f}"
        elif value:
            raise Unreadable(f"value {quoted(value)} is not a number", line)
        qualities = (quality or terms.fields.get("defaultQuality", "")).split()
        basis = "measured" if set(qualities).isdisjoint(_ESTIMATED) else "estimated"
        begins, seconds = datetime.fromtimestamp(int(start), UTC), int(duration)
        if seconds >= _SHORTEST_DAY:
            # Feeds give local midnight as true UTC or as if it were UTC, an hour out in summer.
            first_day = (begins + timedelta(hours=2)).date()
            last_day = first_day + timedelta(days=(seconds + 43_200) // 86_400 - 1)
            rows.setdefault("reads", []).append(
                [line, str(first_day), str(last_day), value, unit, basis]
            )
        elif seconds % 60:
            raise Unreadable(f"duration {seconds} is not a whole number of minutes", line)
        else:
            rows.setdefault("intervals", []).append(
                [line, begins.isoformat(), str(seconds // 60), value, unit, basis]
            )


def _unit(block: Entry, terms: Entry) -> tuple[str, int, Decimal]:
    code, power = terms.fields.get("uom"), terms.fields.get("powerOfTenMultiplier", "0")
    if code is None:
        cause = "breaks the Green Button standard: its ReadingType gives no unit (uom)"
        if len(block.readings) > 1 and len({reading[1] for reading in block.readings}) == 1:
            cause += ", and all of its readings have the same start time"
        raise Unreadable(f"{cause}; ask the utility for a corrected feed or a CSV", terms.line)
    if code not in _UNITS:
        raise Unreadable(
            f"has unit code {quoted(code)}; gas is read in therms (169), "
            "cubic feet (119) or Btu (132)",
            terms.line,
        )
    if not re.fullmatch(r"[-+]?[0-9]", power):
        raise Unreadable(f"powerOfTenMultiplier {quoted(power)} is not from -9 to 9", terms.line)
    if terms.fields.get("accumulationBehaviour", "0") not in ("0", _USAGE_IN_EACH_PERIOD):
        raise Unreadable(
            "holds running totals (accumulationBehaviour is not 4), not usage", terms.line
        )
    if terms.fields.get("flowDirection", "0") not in ("0", "1", "4"):
        raise Unreadable("holds gas that did not flow to the customer (flowDirection)", terms.line)
    unit, shift, step = _UNITS[code]
    return unit, int(power) + shift, Decimal(step)


def _ids(point: Entry, alone: bool) -> tuple[str, ...]:
    """What the meter may be called: its usage point, its title, or the account that has only it."""
    patterns = [r"UsagePoint/([^/]+)"] + [r"(?:Account|User|Customer|Subscription)/([^/]+)"] * alone
    ids = [name for pattern in patterns for name in re.findall(pattern, point.address)]
    return tuple(filter(None, [*ids, point.fields.get("title")]))


def _sheet(name: str, table: str, rows: list[list[object]], meters: tuple[str, ...]) -> Sheet:
    header = _HEADERS[table]
    schema = {"row": pl.UInt32} | dict.fromkeys(cell_names(header), pl.String)
    grid = pl.DataFrame(rows, schema, orient="row").with_columns(pl.lit(False).alias(OVERFLOW))

    def body(skip: int, width: int, select: Select) -> pl.DataFrame:
        return select(grid.lazy()).collect()

    return Sheet(name, [header], body, table=table, meters=meters)
