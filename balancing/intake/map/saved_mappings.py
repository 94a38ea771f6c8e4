"""Saved mappings: how to read the files of a utility's own systems."""

import codecs
import tomllib
from collections.abc import Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from balancing.errors import BadInput, Fault, cause_in_toml
from balancing.intake.parse.cells.words import squash
from balancing.intake.parse.cells.written_dates import take_apart
from balancing.tariff.toml_text import toml_text

FILE_NAME = "mappings.toml"


class Mapping(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True
    )

    files: str  # a pattern for file names, in any case
    sheet: str | None = None
    headers: tuple[str, ...] = ()  # it is only for a sheet with this header row
    table: str | None = None
    skip: bool = False
    encoding: str | None = None
    separator: str | None = Field(None, pattern=r"^[\x01\t\x1f !#-~]$")
    dates: Literal["month first", "day first"] | None = None
    decimal: Literal[".", ","] | None = None
    zone: str | None = None
    leaves_out: Literal["start date", "end date"] | None = None
    base_temperature: Decimal | None = Field(None, ge=0, le=100, decimal_places=2)
    degrees: Literal["F", "C"] | None = None  # of columns whose header and titles do not say
    times: Literal["start", "end"] | None = None  # of an interval
    hours: Literal["clock", "gas day"] | None = None  # what hour 1 is the first hour of
    ranges: Literal["each day"] | None = None  # what a range's figure is for
    factor: Decimal | None = Field(None, gt=0, le=10**6, decimal_places=9)
    factor_columns: tuple[str, ...] = Field((), max_length=3)
    round: bool = False
    add_up: bool = False
    ignore: tuple[str, ...] = ()
    keep: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # a header: its cells
    drop: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)  # our name: the file's header
    values: dict[str, str] = Field(default_factory=dict)  # our name: its value in every row
    words: dict[str, dict[str, str]] = Field(default_factory=dict)  # our name: theirs: ours

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str) -> str:
        try:
            "".encode(name)
            return codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not a text encoding; try utf-8 or cp1252") from None

    @field_validator("zone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (LookupError, OSError, ValueError):
            raise ValueError(f"{name!r} is not a time zone; try UTC or America/Chicago") from None

    @field_validator("keep", "drop", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        return {
            k: cells if isinstance(cells, list | tuple) else [cells] for k, cells in given.items()
        }

    @property
    def answered(self) -> set[str]:
        """The unread headers, squashed, of which it says what to do."""
        return set(map(squash, (*self.ignore, *self.keep, *self.drop, *self.factor_columns)))

    def is_for(self, file: str, sheet: str | None = None, head: Sequence[list[str]] = ()) -> bool:
        """Without `sheet` and its first rows, whether it is for the whole file."""
        if self.headers and not any(_named(row) == _named(self.headers) for row in head):
            return False
        on_sheet = self.sheet is None or self.sheet.casefold() == (sheet or "").casefold()
        name, pattern = file.casefold(), self.files.casefold()
        return on_sheet and (name == pattern or fnmatchcase(name, pattern))

    def as_toml(self) -> str:
        stated = self.model_dump(exclude_defaults=True)
        return "[[mapping]]\n" + "".join(
            f"{key} = {toml_text(value)}\n" for key, value in stated.items()
        )


def _named(row: Sequence[str]) -> set[str]:
    """Dates across the columns differ from one file to the next."""
    return {squash(text) for text in row if not take_apart(text.strip())} - {""}


def make_mapping(stated: object, file: str, place: str = "") -> Mapping:
    try:
        return Mapping.model_validate(stated)
    except ValidationError as error:
        raise BadInput(
            Fault(file, f"{place}{'.'.join(map(str, found['loc']))}: {cause_in_toml(found)}")
            for found in error.errors()
        ) from None


def parse_mappings(content: bytes, file: str = FILE_NAME) -> tuple[Mapping, ...]:
    """Raises BadInput."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise BadInput([Fault(file, f"is not valid TOML in UTF-8: {error}")]) from None
    entries = document.pop("mapping", [])
    if document or not isinstance(entries, list):
        raise BadInput([Fault(file, "each mapping must start with a line [[mapping]]")])
    return tuple(make_mapping(each, file, f"mapping {n}: ") for n, each in enumerate(entries, 1))
