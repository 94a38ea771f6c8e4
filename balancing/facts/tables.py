"""Every kind of input fact."""

from dataclasses import replace

from balancing import units
from balancing.facts.columns import Column, Table
from balancing.gasday import BEGINNING

CYCLES = ("timely", "evening", "id1", "id2", "id3")
UNITS = ("therm", "dth", "ccf", "mcf")
READ_BASES = ("measured", "estimated", "spread")
ORDER_KINDS = ("ofo_economic", "ofo_noneconomic", "curtailment")
SET_ASIDE, NO_LAST_RESORT = "default set aside", "last resort unavailable"
CONFIRMED = "default confirmed"
FIXED_BILL_ENDINGS = ("rescinded", "customer", "cause", "company")
MOST_THERMS = 100_000_000
MOST_DTH = 100_000_000
MOST_DOLLARS = 1_000_000_000


def _optional(column: Column, default: str | bool | None = None) -> Column:
    return replace(column, optional=True, default=default)


def _flag(name: str, meaning: str) -> Column:
    return Column(name, "flag", meaning, optional=True, default=False)


def _number(name: str, meaning: str, scale: int, most: int, least: int = 0) -> Column:
    return Column(name, "number", meaning, scale=scale, least=least, most=most)


def _therms(name: str, meaning: str) -> Column:
    return _number(name, meaning, units.THERMS, MOST_THERMS)


def _dth(meaning: str) -> Column:
    return _number("dth", meaning, units.DTH, MOST_DTH)


def _choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, "choice", meaning, choices=choices)


_GROUP = Column("group", "id", "A supplier's group", refers_to="groups")
_METER = Column("meter", "id", "A meter", refers_to="meters")
_TARIFF = Column("tariff", "id", "The id of a balancing tariff")
_GAS_DAY = Column("gas_day", "day", "The gas day")
_POINT = Column("point", "id", "The delivery point")
_DATE = Column("date", "day", "The date")
_MONTH = Column("month", "month", "The month")
_FIRST_DAY = Column("first_day", "day", "The first gas day")
_LAST_DAY = Column("last_day", "day", "The last gas day, included")
_EFFECTIVE = Column(
    "effective",
    "day",
    "The gas day from which the row holds; empty for from the beginning",
    optional=True,
    default=BEGINNING,
)
_ID = _optional(Column("id", "id", "Tells apart rows that are otherwise alike"), "")
_BASIS = _optional(_choice("basis", "How the figure was got", *READ_BASES), READ_BASES[0])
_AMOUNT = _number("amount", "Dollars; negative credits", units.CENTS, MOST_DOLLARS, -MOST_DOLLARS)
_NORMAL = _number("normal_hdd", "Normal heating degree days", units.DEGREE_DAYS, 200)

_ALL = (
    Table(
        "groups",
        ("group", "effective"),
        (
            Column("group", "id", "The group's id"),
            Column("supplier", "id", "The supplier that runs it"),
            _TARIFF,
            _flag("external", "Only named as a trade's other side, and not settled"),
            _EFFECTIVE,
        ),
    ),
    Table(
        "meters",
        ("meter", "effective"),
        (
            Column("meter", "id", "The meter's id"),
            Column("customer", "id", "The customer who pays its bill"),
            Column("rate", "id", "The id of a customer rate"),
            _optional(Column("meter_group", "id", "The size class that sets its customer charge")),
            _flag("amr", "It has automated reading"),
            _optional(_therms("base_load", "Therms a day that do not follow the weather")),
            _optional(Column("first_day", "day", "The first day of service")),
            _optional(Column("last_day", "day", "The last day of service")),
            _flag("fluctuating", "Demand is the average of its highest peaks"),
            _flag("tax_exempt", "It pays no sales tax"),
            _flag("late_charge_exempt", "It pays no late charge"),
            _EFFECTIVE,
        ),
    ),
    Table(
        "enrollments", ("meter", "first_day"), (_METER, _GROUP, _FIRST_DAY, _optional(_LAST_DAY))
    ),
    Table(
        "nominations",
        ("group", "gas_day", "point", "cycle"),
        (
            _GROUP,
            _GAS_DAY,
            _POINT,
            _optional(_choice("cycle", "The nomination cycle", *CYCLES), CYCLES[0]),
            _dth("Dekatherms nominated"),
        ),
    ),
    Table(
        "deliveries",
        ("group", "gas_day", "point"),
        (_GROUP, _GAS_DAY, _POINT, _dth("Dekatherms delivered")),
    ),
    Table(
        "reads",
        ("meter", "first_day"),
        (
            _METER,
            _FIRST_DAY,
            _LAST_DAY,
            _number("quantity", "Gas used, in the row's unit", units.QUANTITY, MOST_THERMS),
            _choice("unit", "The quantity's unit", *UNITS),
            _optional(_number("btu_factor", "Therms in a ccf; for volumes", units.FACTOR, 5)),
            _BASIS,
        ),
    ),
    Table(
        "intervals",
        ("meter", "start"),
        (
            _METER,
            Column("start", "moment", "When the interval starts"),
            _number("minutes", "Its length", 0, 1500, least=1),
            _therms("therms", "Gas or steam used in it"),
            replace(_BASIS, choices=READ_BASES[:2]),
        ),
    ),
    Table(
        "prices",
        ("date", "index"),
        (
            _DATE,
            _optional(_number("price", "$/Dth; empty if none that day", units.RATE, 9999, -9999)),
            _optional(Column("index", "id", "The index's name, where there are several"), ""),
        ),
    ),
    Table(
        "weather",
        ("date",),
        (
            _DATE,
            _number("hdd", "Heating degree days", units.DEGREE_DAYS, 200),
            _optional(_NORMAL),
        ),
    ),
    Table(
        "normals",
        ("calendar_day",),
        (Column("calendar_day", "text", "The month and day, as 01-16"), _NORMAL),
    ),
    Table(
        "orders",
        ("order",),
        (
            Column("order", "id", "The order's id"),
            _choice("kind", "The kind of order", *ORDER_KINDS),
            _TARIFF,
            _optional(_GROUP),
            _optional(_METER),
            _optional(_choice("direction", "What an OFO forbids being", "short", "long", "both")),
            _optional(_number("tolerance_pct", "An OFO's band, in % of usage", units.PERCENT, 100)),
            _optional(_therms("limit_therms", "A curtailment's limit")),
            _optional(_choice("per", "The time that the limit is for", "hour", "day")),
            Column("notified_at", "moment", "When notice was given"),
            Column("starts_at", "moment", "When it starts"),
            _optional(Column("ends_at", "moment", "When it ends; empty until further notice")),
            _optional(Column("stage", "id", "An OFO's stage, where the tariff has stages")),
        ),
    ),
    Table(
        "trades",
        ("month", "seller", "buyer", "id", "gas_day"),
        (
            _MONTH,
            Column("seller", "id", "The group that sells", refers_to="groups"),
            Column("buyer", "id", "The group that buys", refers_to="groups"),
            _dth("Dekatherms traded"),
            _ID,
            replace(
                _EFFECTIVE, name="gas_day", meaning="The gas day, if one day's imbalance is traded"
            ),
        ),
    ),
    Table(
        "charges",
        ("meter", "date", "description", "id", "group"),
        (
            _optional(_METER, ""),
            _DATE,
            Column("description", "text", "What the bill will say"),
            _AMOUNT,
            _ID,
            _optional(replace(_GROUP, meaning="In place of a meter, the group that pays"), ""),
        ),
    ),
    Table(
        "costs",
        ("tariff", "cost", "gas_day", "group"),
        (
            _TARIFF,
            Column("cost", "id", "The name under which the tariff passes it on"),
            replace(_GAS_DAY, meaning="The gas day that it is for, or the first of several"),
            _AMOUNT,
            _optional(replace(_LAST_DAY, meaning="The last of several days, in the same month")),
            _optional(_choice("direction", "The imbalance that caused it", "short", "long")),
            _optional(replace(_GROUP, meaning="The group that bears it all; empty to share"), ""),
        ),
    ),
    Table(
        "contract_terms",
        ("party", "term", "effective"),
        (
            Column("party", "id", "A meter or a group"),
            Column("term", "id", "The name under which its tariff or rate reads the term"),
            _EFFECTIVE,
            _optional(
                _number("value", "The figure; empty ends the term", units.RATE, MOST_DTH, -MOST_DTH)
            ),
        ),
    ),
    Table(
        "openings",
        ("group", "first_day"),
        (
            _GROUP,
            Column("first_day", "day", "The day that the group's books open"),
            _optional(
                _number("carry_dth", "Carried in; long is +", units.DTH, MOST_DTH, -MOST_DTH)
            ),
            _optional(_number("failure_days", "Failure days in a row just before", 0, 365)),
        ),
    ),
    Table(
        "decisions",
        ("party", "gas_day", "decision"),
        (
            Column("party", "id", "A group; for last resort, a group or a meter"),
            _GAS_DAY,
            _choice("decision", "What was decided", SET_ASIDE, NO_LAST_RESORT, CONFIRMED),
            Column("reason", "text", "Why"),
            Column("by", "text", "Who decided"),
        ),
    ),
    Table(
        "targets",
        ("group", "gas_day"),
        (_GROUP, _GAS_DAY, _dth("The published delivery target for meters read by cycle")),
    ),
    Table(
        "system",
        ("tariff", "month"),
        (
            _TARIFF,
            _MONTH,
            _number(
                "imbalance_pct", "The whole system's imbalance", units.PERCENT, 10**6, -(10**6)
            ),
        ),
    ),
    Table(
        "fixed_bills",
        ("meter", "first_month"),
        (
            _METER,
            Column("first_month", "month", "The first of the term's bills"),
            Column("plan", "id", "The id of a fixed-bill plan"),
            _therms("annual_therms", "The weather-normalized therms that were quoted"),
            _flag("renewal", "The term renews an earlier one"),
            _optional(Column("last_month", "month", "The last fixed bill, if it ended early")),
            _optional(_choice("ended_by", "Why it ended early", *FIXED_BILL_ENDINGS)),
        ),
    ),
    Table(
        "curtailment_loads",
        ("meter", "priority"),
        (
            _METER,
            _number("priority", "Its class; 1, human needs, is cut last", 0, 999, least=1),
            _therms("therms", "A day's load in that class"),
            _optional(_therms("protected_therms", "The part of that load which is never cut")),
            _optional(Column("zone", "id", "The part of the system that the meter is in")),
        ),
        settled=False,
    ),
    Table(
        "go_live",
        ("id",),
        (
            Column("go_live_day", "day", "The first gas day on which Citygate takes nominations"),
            _ID,
        ),
    ),
)

TABLES: dict[str, Table] = {table.name: table for table in _ALL}
