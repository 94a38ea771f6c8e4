"""The types of exact numbers in services' results: scaled integers that JSON shows as text."""

from datetime import date
from typing import Annotated, Any

from pydantic import PlainSerializer, WithJsonSchema

from balancing import units
from balancing.gasday import Month


def _shown(scale: int) -> PlainSerializer:
    return PlainSerializer(lambda value: units.plain(value, scale), str, when_used="json")


def _money(cents: int) -> str:
    return f"{units.decimal(cents, units.CENTS):f}"


def _month(month: Any) -> str:
    return str(Month.of(month) if isinstance(month, date) else month)


Dth = Annotated[int, _shown(units.DTH)]
Therms = Annotated[int, _shown(units.THERMS)]
Quantity = Annotated[int, _shown(units.QUANTITY)]
Price = Annotated[int, _shown(units.RATE)]
Percent = Annotated[int, _shown(units.PERCENT)]
Cents = Annotated[int, PlainSerializer(_money, str, when_used="json")]
MonthName = Annotated[
    Month, PlainSerializer(_month, str, when_used="json"), WithJsonSchema({"type": "string"})
]
