"""Degree days by gas day, from the National Weather Service's forecast for a grid point."""

import json
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal

import httpx
from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field, ValidationError

from balancing import units
from balancing.errors import Refused
from balancing.gasday import HOUR, GasClock
from balancing.intake.map.temperatures import BASE_FAHRENHEIT

SECONDS, MOST_BYTES = 20, 5 * 2**20
HOURS_SPARED = 2  # of a gas day, that the forecast need not cover
STALE_AFTER = timedelta(days=2)
_BELIEVABLE = (-100, 140)  # °F


class _Reading(BaseModel):
    period: Annotated[
        tuple[AwareDatetime, Annotated[timedelta, Field(le=timedelta(days=16))]],
        BeforeValidator(lambda text: str(text).split("/")),
        Field(alias="validTime"),
    ]
    value: Decimal | None


class _Temperature(BaseModel):
    uom: Literal["wmoUnit:degC", "wmoUnit:degF"]
    values: list[_Reading] = Field(max_length=1000)


class _Grid(BaseModel):
    updated: AwareDatetime = Field(alias="updateTime")
    temperature: _Temperature


class _Answer(BaseModel):
    properties: _Grid


def _fault(cause: str) -> Refused:
    return Refused("weather_service", f"The National Weather Service {cause}.")


def fetch(service: str, grid_point: str, proxy: str | None) -> bytes:
    """Raises Refused, with a sentence for the page."""
    address = f"{service.rstrip('/')}/gridpoints/{grid_point}"
    headers = {"user-agent": "Citygate", "accept": "application/geo+json"}  # it wants both
    body, gives_up = bytearray(), time.monotonic() + SECONDS
    try:
        with (
            httpx.Client(trust_env=False, proxy=proxy, timeout=SECONDS) as client,
            client.stream("GET", address, headers=headers) as answer,
        ):
            if answer.status_code == httpx.codes.NOT_FOUND:
                raise _fault(f"has no grid point {grid_point}")
            if not answer.is_success:
                raise _fault(f"answered with HTTP status {answer.status_code}")
            for part in answer.iter_bytes():
                body += part
                if len(body) > MOST_BYTES or time.monotonic() > gives_up:
                    raise _fault("sent an answer that was too long or too slow")
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise _fault(f"could not be reached ({type(error).__name__})") from error
    return bytes(body)


def degree_days(body: bytes, clock: GasClock, now: datetime) -> dict[date, int]:
    """Of each gas day that the forecast covers, from the mean of its hours' temperatures."""
    try:
        grid = _Answer.model_validate(json.loads(body, parse_float=Decimal)).properties
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "its start"
        raise _fault(f"sent a forecast that cannot be read, at {place}") from error
    except (ValueError, RecursionError) as error:
        raise _fault("sent an answer that is not JSON") from error
    if now - grid.updated > STALE_AFTER:
        raise _fault(f"sent an old forecast, last updated on {grid.updated.date()}")
    by_day: dict[date, list[Decimal]] = defaultdict(list)
    for hour, fahrenheit in dict(_hours(grid.temperature, now)).items():
        by_day[clock.gas_day(hour)].append(fahrenheit)
    found = {
        day: max(0, round((BASE_FAHRENHEIT - sum(hours) / len(hours)) * 10))
        * 10 ** (units.DEGREE_DAYS - 1)
        for day, hours in by_day.items()
        if len(hours) >= clock.hours(day) - HOURS_SPARED and day >= clock.gas_day(now)
    }
    if not found:
        raise _fault("sent a forecast that covers no whole gas day to come")
    return found


def _hours(temperature: _Temperature, now: datetime) -> Iterator[tuple[datetime, Decimal]]:
    for reading in temperature.values:
        (start, length), degrees = reading.period, reading.value
        if degrees is None or abs(start - now) > timedelta(days=30):
            continue
        if temperature.uom == "wmoUnit:degC" and degrees.adjusted() < 4:
            degrees = degrees * 9 / 5 + 32
        if not _BELIEVABLE[0] <= degrees <= _BELIEVABLE[1]:
            raise _fault(f"sent a temperature that cannot be right, for {start:%Y-%m-%d %H:%M %Z}")
        yield from ((start + n * HOUR, degrees) for n in range(length // HOUR))
