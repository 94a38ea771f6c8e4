"""The types of what a request holds. Numbers become scaled integers, and never a float."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
)

from balancing import units
from balancing.facts.tables import MOST_DOLLARS, MOST_DTH, MOST_THERMS
from balancing.gasday import FIRST_YEAR, LAST_YEAR, Month

_NUMBER = r"-?[0-9]{1,15}(\.[0-9]{1,15})?"
_MOMENT = r"[0-9]{4}-[0-9]{2}-[0-9]{2}[Tt ][0-9]{2}:[0-9]{2}.*"


class Body(BaseModel):
    """A request's body. A misspelt field is an error, never ignored."""

    model_config = ConfigDict(extra="forbid")


def number_text(given: object) -> str:
    """A JSON number's digits. An absurd exponent is left as it is, to be refused."""
    if isinstance(given, Decimal) and abs(given.adjusted()) < 30:
        return f"{given:f}"
    return str(given).strip()


def _exact(given: object, scale: int, least: int, most: int) -> int:
    text = number_text(given)
    if not re.fullmatch(_NUMBER, text):
        raise ValueError('write a plain decimal number, such as "1250.5"')
    if not least <= Decimal(text) <= most:
        raise ValueError(f"{text} is outside {least:,} to {most:,}")
    return units.scaled(text, scale)


def exact(scale: int, least: int, most: int) -> PlainValidator:
    """For `Annotated[int, exact(...)]`. The limits are in whole units."""
    sign, decimals = "-?" if least < 0 else "", rf"(\.[0-9]{{1,{scale}}})?" if scale else ""
    pattern = rf"^{sign}[0-9]{{1,{len(str(most))}}}{decimals}$"
    text = Annotated[str, Field(pattern=pattern)]
    number = Annotated[float, Field(ge=least, le=most)]  # only describes JSON's numbers
    check = partial(_exact, scale=scale, least=least, most=most)
    return PlainValidator(lambda given: check(given), json_schema_input_type=text | number)


def _day(given: object) -> date:
    if not re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", str(given)):
        raise ValueError("write a day as 2026-01-15")
    day = date.fromisoformat(str(given))
    _check_year(day)
    return day


def _moment(given: object) -> datetime:
    if not re.fullmatch(_MOMENT, str(given)):
        raise ValueError("write a time as 2026-01-15T09:00:00-06:00")
    moment = datetime.fromisoformat(str(given).upper())
    _check_year(moment)
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _with_offset(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError("give the time's offset, as in 2026-01-15T09:00:00-06:00")
    return moment


def _check_year(day: date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("it cannot hold line breaks or control characters")
    return text


def _described(**schema: Any) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", **schema})


DthIn = Annotated[int, exact(units.DTH, 0, MOST_DTH)]
ThermsIn = Annotated[int, exact(units.THERMS, 0, MOST_THERMS)]
PercentIn = Annotated[int, exact(units.PERCENT, 0, 100)]
CentsIn = Annotated[int, exact(units.CENTS, 0, MOST_DOLLARS)]
Day = Annotated[date, PlainValidator(_day), _described(format="date")]
# A time that may lack its offset, for a service that knows the tariff's zone.
LocalOrMoment = Annotated[datetime, PlainValidator(_moment), _described(format="date-time")]
Moment = Annotated[LocalOrMoment, AfterValidator(_with_offset)]
if TYPE_CHECKING:
    _Month = Month
else:
    _Month = object  # FastAPI would look for a dataclass in the body, and not in the address
MonthIn = Annotated[
    _Month,
    PlainValidator(lambda given: Month.parse(str(given))),
    _described(pattern="^(19[7-9]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])$", examples=["2026-01"]),
]
Id = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_one_line),
]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Search = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
Serial = Annotated[int, Field(ge=1, le=2**53)]  # an id that the database gave
