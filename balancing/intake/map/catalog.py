"""Every layout that is read. For one table, the first that fits a sheet is used."""

from dataclasses import replace

from balancing import units
from balancing.facts import TABLES, Column
from balancing.facts.tables import UNITS
from balancing.intake.core import limits
from balancing.intake.map import hours, periods, ranges, registers, temperatures
from balancing.intake.map.layout import Convert, Layout

_METER, _FIRST_DAY, _LAST_DAY, _QUANTITY, _OWN_UNIT, _FACTOR, _BASIS = map(
    TABLES["reads"].column,
    ("meter", "first_day", "last_day", "quantity", "unit", "btu_factor", "basis"),
)
_UNIT = replace(_OWN_UNIT, choices=(*UNITS, "kbtu", "cf"))
_ANY_UNIT = (replace(_UNIT, optional=True), _FACTOR)
_FUEL = Column("fuel", "text", "What the meter measures; rows not for gas are left out", True)
_USAGE = (_QUANTITY, _UNIT, _FACTOR, _BASIS)
_PERIOD = (_METER, _FIRST_DAY, _LAST_DAY)
_DATE = Column("date", "day", "The day of the reading, and the last of the period that it ends")
_YEAR = Column("year", "text", "The year, where the month has none", optional=True)
_DAYS = Column("days", "number", "The period's length", least=1, most=limits.READ_DAYS)


def _figure(name: str, meaning: str, scale: int, most: int, least: int = 0) -> Column:
    return Column(name, "number", meaning, optional=True, scale=scale, least=least, most=most)


def _reading(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, scale=units.QUANTITY, most=10**10)


_REGISTER = (
    _figure("dials", "How many whole digits it shows; needed for a rollover", 0, 10, least=3),
    _figure("multiplier", "Units for each step of the register", units.FACTOR, 10_000),
    _figure("pressure_factor", "The correction for delivery pressure", units.FACTOR, 200),
    _UNIT,
    _FACTOR,
    _BASIS,
)
_EXCHANGE = (
    Column("serial", "id", "The device; a new one is an exchange", optional=True),
    Column("event", "choice", "Marks an exchange", optional=True, choices=registers.EVENTS),
)
_TEMPERATURES = tuple(
    _figure(f"{normal}{part}_temp", "Degrees Fahrenheit", units.DEGREE_DAYS, 140, least=-100)
    for normal in ("", "normal_")
    for part in ("mean", "min", "max")
)
_ZONE = Column("time_zone", "text", "The zone or offset of the row's times", optional=True)
_PRICE_UNIT = Column("price_unit", "choice", "What a price is in", True, choices=("$/Dth",))
_CALENDAR_DATE = replace(_DATE, meaning="The calendar date of `start`")
_END = Column("end", "moment", "When it ends")
_START, _MINUTES, _THERMS, _MEASURED = map(
    TABLES["intervals"].column, ("start", "minutes", "therms", "basis")
)
_INTERVAL = (_METER, _START, _THERMS, _MEASURED)
_HOURLY = (_METER, _THERMS, replace(_MINUTES, optional=True), _MEASURED, _ZONE, *_ANY_UNIT)
_RANGED = ("nominations", "deliveries", "targets", "prices")
_RANGE_END = Column("last_day", "day", "The last day of a range", optional=True)
_NORMAL = TABLES["weather"].column("normal_hdd")
_NORMALS = (
    TABLES["normals"].column("calendar_day"),
    Column("month", "text", "The month, where calendar_day is only its day", optional=True),
    _NORMAL,
    *_TEMPERATURES[3:],
)
_CONVERTERS: dict[str, Convert] = {
    "reads": periods.stated_ends,
    "weather": temperatures.with_normals,
    **dict.fromkeys(_RANGED, ranges.each_day),
}


_NEEDS = {"prices": ("price",), "charges": ("meter", "group"), "contract_terms": ("value",)}


def _standard(table: str) -> Layout:
    columns = TABLES[table].columns
    if table == "reads":
        columns = (*_PERIOD, *_USAGE)
    elif {"dth", "therms"} & set(TABLES[table].names):
        columns += _ANY_UNIT
    columns += {"intervals": (_ZONE,), "orders": (_ZONE,), "prices": (_PRICE_UNIT,)}.get(table, ())
    columns += (_RANGE_END,) * (table in _RANGED) + _TEMPERATURES[3:] * (table == "weather")
    return Layout(
        table,
        table,
        columns,
        _CONVERTERS.get(table),
        needs=_NEEDS.get(table, ()),
        distinctive=table in ("prices", "weather", "intervals", "orders", "trades"),
        daily=table
        in ("nominations", "deliveries", "intervals", "prices", "weather", "targets", "reads"),
        ranged=table in _RANGED,
    )


LAYOUTS = (
    Layout(
        "Portfolio Manager",
        "reads",
        (*_PERIOD, *_USAGE, _FUEL),
        periods.found_ends,
        marker="portfoliomanager",
        distinctive=True,
    ),
    Layout(
        "billing download",
        "reads",
        (*_PERIOD, *_USAGE, _FUEL),
        periods.found_ends,
        marker="cost",
        needs=("fuel",),
        distinctive=True,
        download=True,
    ),
    Layout(
        "intervals by date and time",
        "intervals",
        (*_standard("intervals").columns, _CALENDAR_DATE),
        daily=True,
    ),
    *(_standard(table) for table in TABLES if table != "normals"),
    *(
        Layout(
            name,
            "normals",
            _NORMALS,
            temperatures.by_calendar_day,
            needs=("normal_hdd", "normal_mean_temp", "normal_min_temp"),
            marker=marker,
            distinctive=bool(marker),
        )
        for name, marker in (("published normals", "normal"), ("normals", None))
    ),
    Layout(
        "bills by end date",
        "reads",
        (_METER, _LAST_DAY, _DAYS, *_USAGE),
        periods.counted_back,
        distinctive=True,
        download=True,
    ),
    Layout(
        "register pairs",
        "reads",
        (
            *_PERIOD,
            _reading("previous_reading", "The register when the period began"),
            _reading("current_reading", "The register when it ended"),
            *_REGISTER,
        ),
        registers.from_pairs,
        distinctive=True,
    ),
    Layout(
        "registers",
        "reads",
        (_METER, _DATE, _reading("reading", "What the register shows"), *_REGISTER, *_EXCHANGE),
        registers.from_readings,
        distinctive=True,
        chained=True,
    ),
    Layout(
        "daily reads",
        "reads",
        (_METER, Column("gas_day", "day", "The gas day"), *_USAGE),
        periods.single_days,
        daily=True,
    ),
    Layout(
        "monthly reads",
        "reads",
        (_METER, TABLES["trades"].column("month"), _YEAR, *_USAGE),
        periods.whole_months,
    ),
    Layout(
        "intervals by date and two times",
        "intervals",
        (*_INTERVAL, _END, _CALENDAR_DATE, _ZONE, _FUEL, *_ANY_UNIT),
        periods.minutes_past_midnight,
        download=True,
        daily=True,
    ),
    Layout(
        "intervals with ends",
        "intervals",
        (*_INTERVAL, _END, _ZONE, *_ANY_UNIT),
        periods.minutes_between,
        daily=True,
    ),
    Layout(
        "intervals by the hour",
        "intervals",
        (
            _CALENDAR_DATE,
            Column("hour", "text", "The hour's number, or a time of day"),
            Column("repeated_hour", "flag", "The second of two, as clocks go back", True, False),
            *_HOURLY,
        ),
        hours.placed,
        daily=True,
    ),
    Layout(
        "intervals by one time",
        "intervals",
        (Column("time", "moment", "When it ends, or when its hour begins"), *_HOURLY),
        hours.placed,
        daily=True,
    ),
    Layout(
        "temperatures",
        "weather",
        (
            TABLES["weather"].column("date"),
            *_TEMPERATURES,
            _NORMAL,
        ),
        temperatures.degree_days,
        needs=("mean_temp", "min_temp"),
        distinctive=True,
        daily=True,
    ),
)
BY_NAME = {layout.name: layout for layout in LAYOUTS}
