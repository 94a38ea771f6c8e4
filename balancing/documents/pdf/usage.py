"""A bill's readings, its supplier and its chart of a year's usage."""

from balancing import units
from balancing.documents.pdf.render import Bar, Cell, Chart, Column, Noted, Table
from balancing.documents.print_model import BillDetails, DialReadings, PastUsage, Reading, Row
from balancing.units import grouped
from balancing.words import long_day, period, places, short_day

_UNITS = {
    "therm": "therms",
    "dth": "Dth",
    "ccf": "Ccf",
    "mcf": "Mcf",
    "cf": "cubic feet",
    "kbtu": "kBtu",
}
_THERM = 10**units.THERMS


def service(details: BillDetails, bill: Row) -> list[tuple[str, str]]:
    whole = (bill["first_day"], bill["last_day"])
    suppliers = [
        name if (first, last) == whole else f"{name} ({short_day(first)} – {short_day(last)})"
        for name, first, last in details.suppliers
    ]
    site = ", ".join(filter(None, (details.site_name, details.service_address)))
    shown = [("Service at", site), ("Supplier", ", ".join(suppliers))]
    return [(label, text) for label, text in shown if text]


def readings(details: BillDetails) -> list[Table]:
    """What the registers showed, where that is known, and how the gas became therms."""
    pairs = [pair for each in details.readings for pair in each.registers]
    pairs.sort(key=lambda pair: pair.present_on)
    return [
        *([_registers(pairs)] if pairs else []),
        *([_therms(details)] if details.readings else []),
    ]


def _registers(pairs: list[DialReadings]) -> Table:
    titles = ("Difference", "Multiplier", "Pressure factor", "Metered")
    rows: list[list[Cell]] = [
        [
            f"{_dials(pair, pair.previous)} on {long_day(pair.previous_on)}"
            + ", estimated" * pair.from_estimate,
            Noted(
                f"{_dials(pair, pair.present)} on {long_day(pair.present_on)}, "
                + ("estimated" if pair.estimated else "actual"),
                ("rolled over",) * pair.rolled_over,
            ),
            grouped(pair.steps, units.QUANTITY),
            f"× {grouped(pair.multiplier, units.FACTOR)}",
            f"× {grouped(pair.pressure_factor, units.FACTOR)}",
            f"{grouped(pair.metered, units.QUANTITY)} {_UNITS[pair.metered_unit]}",
        ]
        for pair in pairs
    ]
    rolled = "A register that rolled over passed its highest number and began again from zero."
    return Table(
        "Meter readings",
        [Column("Previous"), Column("Present", 1), *(Column(t, right=True) for t in titles)],
        rows,
        note=rolled if any(pair.rolled_over for pair in pairs) else None,
        dense=True,
    )


def _dials(pair: DialReadings, reading: int) -> str:
    """As the register shows it: with its leading zeros, and no separators."""
    whole, point, decimals = units.plain(reading, units.QUANTITY).partition(".")
    return whole.zfill(pair.dials or 0) + point + decimals


def _therms(details: BillDetails) -> Table:
    least = places([each.therms for each in details.readings], units.THERMS)
    rows: list[list[Cell]] = [
        [
            *(period(each.first_day, each.last_day), each.basis, *_conversion(each)),
            grouped(each.therms, units.THERMS, least),
        ]
        for each in details.readings
    ]
    total = grouped(sum(each.therms for each in details.readings), units.THERMS, least)
    figures = (Column(title, right=True) for title in ("Metered", "Conversion", "Therms"))
    return Table(
        "Gas used",
        [Column("Period"), Column("Reading", 1), *figures],
        rows,
        ["Total", "", "", "", total] if len(rows) > 1 else None,
        dense=True,
        whole=True,
    )


def _conversion(reading: Reading) -> tuple[str, str]:
    if reading.quantity is None or reading.unit is None:
        return "", ""
    steps = {"dth": ["10 therms per Dth"], "mcf": ["10 Ccf per Mcf"]}.get(reading.unit, [])
    if reading.factors:
        factors = " to ".join(grouped(factor, units.FACTOR) for factor in reading.factors)
        steps.append(f"{factors} therms per Ccf")
    metered = f"{grouped(reading.quantity, units.QUANTITY)} {_UNITS[reading.unit]}"
    return metered, " ".join(f"× {step}" for step in steps)


def chart(details: BillDetails) -> Chart:
    most = max(1, *(each.therms or 0 for each in details.year))
    # Five digits fit above a bar.
    unit, name = next(
        (unit, name)
        for unit, name in (
            (1, "Therms"),
            (10**3, "Thousands of therms"),
            (10**6, "Millions of therms"),
        )
        if most < unit * _THERM * 10**5 or unit == 10**6
    )

    def bar(used: PastUsage) -> Bar:
        tone = "now" if used is details.year[-1] else "past" if used.is_whole else "part"
        figure = "" if used.therms is None else f"{units.divide(used.therms, unit * _THERM):,}"
        return Bar(short_day(used.last_day)[:3], figure, (used.therms or 0) * 1000 // most, tone)

    bars = [bar(each) for each in details.year]
    notes = ["A month with no bar is not on record."] * any(not each.figure for each in bars)
    notes += ["A pale bar is part of a month."] * any(b.figure and b.tone == "part" for b in bars)
    return Chart(f"{name} used, month by month", bars, " ".join(notes) or None)
