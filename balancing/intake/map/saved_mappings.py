"""Saved mappings: how to read the files of a utility's own systems."""

import codecs
import json
import tomllib
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from balancing.errors import BadInput, Fault

FILE_NAME = "mappings.toml"


class Mapping(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True
    )

    files: str  # a pattern for file names, in any case
    sheet: str | None = None
    table: str | None = None
    skip: bool = False
    encoding: str | None = None
    separator: str | None = Field(None, pattern=r"^[\x01\t\x1f !#-~]$")
    dates: Literal["month first", "day first"] | None = None
    decimal: Literal[".", ","] | None = None
    zone: str | None = None
    leaves_out: Literal["start date", "end date"] | None = None
    base_temperature: Decimal | None = Field(None, ge=0, le=100, decimal_places=2)
    ignore: tuple[str, ...] = ()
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

    def is_for(self, file: str, sheet: str | None = None) -> bool:
        """Without `sheet`, whether it is for the whole file."""
        on_sheet = self.sheet is None or self.sheet.casefold() == (sheet or "").casefold()
        name, pattern = file.casefold(), self.files.casefold()
        return on_sheet and (name == pattern or fnmatchcase(name, pattern))

    def as_toml(self) -> str:
        stated = self.model_dump(exclude_defaults=True)
        return "[[mapping]]\n" + "".join(
            f"{key} = {_toml(value)}\n" for key, value in stated.items()
        )


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


def make_mapping(stated: object, file: str, place: str = "") -> Mapping:
    try:
        return Mapping.model_validate(stated)
    except ValidationError as error:
        raise BadInput(
            Fault(file, f"{place}{'.'.join(map(str, found['loc']))}: {_cause(found['msg'])}")
            for found in error.errors()
        ) from None


def _cause(message: str) -> str:
    plain = {"Extra inputs are not permitted": "is not a known key", "Field required": "is missing"}
    return plain.get(message, message.removeprefix("Value error, "))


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
