"""From TOML text to a checked tariff book, with every fault reported together."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import ConfigDict, Field, ValidationError, field_validator

from balancing.errors import BadInput, Fault, cause_in_toml
from balancing.gasday import DAY, FOREVER, GasClock
from balancing.tariff.balancing import BalancingTerms, Tariff
from balancing.tariff.book import TariffBook
from balancing.tariff.charges import DemandCharge
from balancing.tariff.figure import Section
from balancing.tariff.fixed_bill import Plan, PlanTerms
from balancing.tariff.left_out import left_out
from balancing.tariff.rate import Rate, RateTerms
from balancing.tariff.schedule import Deferred, Version

Model = TypeVar("Model", bound=Section)
Toml = dict[str, Any]


class _Day(Section):
    zone: ZoneInfo
    starts: time

    @field_validator("starts")
    @classmethod
    def _is_on_the_hour(cls, starts: time) -> time:
        if starts != time(starts.hour):
            raise ValueError("the day must start on the hour")
        return starts


class _Season(Section):
    model_config = ConfigDict(extra="allow")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(min_length=1)


class _Dates(Section):
    model_config = ConfigDict(extra="allow")
    effective: date = Field(strict=True)
    until: date = Field(FOREVER, strict=True)
    seasons: dict[str, _Season] | None = None


class _Heading(Section):
    kind: Literal["tariff", "rate", "fixed_bill"]
    id: str = Field(pattern=r"^\S(.*\S)?$")
    name: str
    note: str = ""
    day: _Day | None = None
    tariff: str | None = None
    period: Literal["reads", "calendar_month"] = "reads"


class _File(_Heading):
    version: tuple[_Dates, ...] = Field(min_length=1)


def parse_tariffs(texts: Mapping[str, str]) -> TariffBook:
    """The book that these files (name: text) make. Raises BadInput."""
    return _book(texts, _whole_file)


def parse_when_needed(texts: Mapping[str, str]) -> TariffBook:
    """The same, for files that have been checked before. Only their headings are read at once."""
    return _book(texts, _top_of_file)


def _book(
    texts: Mapping[str, str], read: Callable[[str, str, list[Fault]], _Heading | None]
) -> TariffBook:
    faults: list[Fault] = []
    book = TariffBook({}, {}, {}, dict(sorted(texts.items())), {})

    def versions(name: str, heading: _Heading, model: type[Model]) -> Sequence[Version[Model]]:
        if isinstance(heading, _File):
            return _versions(name, heading, model, faults)
        return Deferred(partial(_later_versions, name, book.texts[name], model))

    headings = {name: read(name, text, faults) for name, text in book.texts.items()}
    readable = {name: heading for name, heading in headings.items() if heading}
    clocks = {h.id: GasClock(h.day.zone.key, h.day.starts) for h in readable.values() if h.day}
    tariff_ids = {heading.id for heading in readable.values() if heading.kind == "tariff"}
    for name, heading in readable.items():
        common = (heading.id, heading.name, heading.note)
        clock = clocks.get(heading.tariff or heading.id)
        if book.files.setdefault(heading.id, name) != name:
            faults.append(Fault(name, f"id: {heading.id!r} is taken by {book.files[heading.id]}"))
        elif heading.kind == "fixed_bill":
            book.plans[heading.id] = Plan(*common, versions(name, heading, PlanTerms))
        elif heading.tariff and (heading.kind == "tariff" or heading.day):
            faults.append(Fault(name, "tariff: only a rate with no [day] of its own names one"))
        elif heading.tariff and heading.tariff not in tariff_ids:
            faults.append(Fault(name, f"tariff: no readable tariff has the id {heading.tariff!r}"))
        elif clock is None:
            faults.append(Fault(name, "day: is missing; give its zone and the hour that it starts"))
        elif heading.kind == "tariff":
            book.tariffs[heading.id] = Tariff(
                *common, versions(name, heading, BalancingTerms), clock
            )
        else:
            terms = versions(name, heading, RateTerms)
            book.rates[heading.id] = Rate(*common, terms, heading.tariff, clock, heading.period)
    if faults:
        raise BadInput(dict.fromkeys(faults))
    return book


def _whole_file(name: str, text: str, faults: list[Fault]) -> _File | None:
    return _read(_File, name, text, faults)


def _top_of_file(name: str, text: str, faults: list[Fault]) -> _Heading | None:
    top, found, _ = text.partition("\n[[version]]")
    heading = _read(_Heading, name, top, []) if found else None
    is_whole = heading and (heading.kind == "fixed_bill" or heading.day or heading.tariff)
    return heading if is_whole else _whole_file(name, text, faults)  # [day] may stand lower down


def _later_versions(name: str, text: str, model: type[Model]) -> tuple[Version[Model], ...]:
    faults: list[Fault] = []
    file = _whole_file(name, text, faults)
    versions = _versions(name, file, model, faults) if file else ()
    if faults:
        raise BadInput(dict.fromkeys(faults))
    return versions


def _read(model: type[Model], name: str, text: str, faults: list[Fault]) -> Model | None:
    try:
        return _validate(model, tomllib.loads(text, parse_float=Decimal), name, "", faults)
    except tomllib.TOMLDecodeError as error:
        faults.append(Fault(name, f"is not valid TOML: {error}"))
        return None


def _versions(
    name: str, heading: _File, model: type[Model], faults: list[Fault]
) -> tuple[Version[Model], ...]:
    """Each version states only what changes from the one before, and a season from its version."""
    versions = []
    usual = left_out(heading.day.starts) if heading.kind == "tariff" and heading.day else {}
    stated: Toml = {}
    seasons: dict[str, _Season] = {}
    starts = [dates.effective for dates in heading.version]
    for dates, next_start in zip(heading.version, [*starts[1:], FOREVER + DAY], strict=True):
        place = f"version {dates.effective}: "
        until = min(dates.until, next_start - DAY)
        if until < dates.effective:
            faults.append(Fault(name, f"{place}ends before it starts; put versions in date order"))
        stated = overlay(stated, dates.model_extra or {})
        seasons = seasons if dates.seasons is None else dates.seasons
        months = [month for season in seasons.values() for month in season.months]
        if len(months) != len(set(months)):
            faults.append(Fault(name, f"{place}a month is in two seasons"))
        if not (terms := _validate(model, usual | stated, name, place, faults)):
            continue
        seasonal = {}
        for label, season in seasons.items():
            changed = overlay(stated, season.model_extra or {})
            if found := _validate(model, usual | changed, name, f"{place}season {label}: ", faults):
                seasonal[label] = (season.months, found)
        for each in (terms, *(found for _, found in seasonal.values())):
            faults += _misplaced_demand(name, heading, each)
        versions.append(Version(dates.effective, until, terms, seasonal))
    return tuple(versions)


def overlay(base: Toml, changes: Toml) -> Toml:
    """Tables merge; a figure or a list is replaced whole; `false` removes a key."""
    merged = dict(base)
    for key, value in changes.items():
        if value is False:
            merged.pop(key, None)
        elif isinstance(value, dict) and "value" not in value:
            merged[key] = overlay(base[key] if isinstance(base.get(key), dict) else {}, value)
        else:
            merged[key] = value
    return merged


def _validate(
    model: type[Model], given: Toml, name: str, place: str, faults: list[Fault]
) -> Model | None:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        for found in error.errors():
            keys = [str(key + 1) if isinstance(key, int) else key for key in found["loc"]]
            if keys[:1] == ["charges"]:
                del keys[2:3]  # pydantic puts the charge's kind into the path
            cause = cause_in_toml(found)
            faults.append(Fault(name, place + ": ".join(filter(None, [".".join(keys), cause]))))
        return None


def _misplaced_demand(name: str, file: _File, terms: Section) -> list[Fault]:
    return [
        Fault(name, f'charges.{code}: demand needs period = "calendar_month"')
        for code, charge in getattr(terms, "charges", {}).items()
        if isinstance(charge, DemandCharge) and file.period != "calendar_month"
    ]
