"""Who is in the demonstration, from config/demo.toml."""

import tomllib
from decimal import Decimal
from importlib import resources
from typing import Literal

from pydantic import BaseModel


class Group(BaseModel):
    group: str
    supplier: str
    tariff: str
    point: str
    bias_pct: int
    part: Literal["steady", "strays", "failing", "defaults"]


class Meter(BaseModel):
    meter: str
    customer: str
    rate: str
    meter_group: str | None = None
    group: str | None = None
    base: Decimal
    slope: Decimal
    read: Literal["daily", "cycle", "intervals"]
    fixed_therms: int | None = None


class DemoUtility(BaseModel):
    utility: str
    address: str
    remittance: str
    fixed_bill_plan: str
    alternate_fuel: str
    credit_limit: int
    classes: dict[str, str]
    groups: list[Group]
    meters: list[Meter]

    def playing(self, part: str) -> Group:
        return next(group for group in self.groups if group.part == part)


def load_utility() -> DemoUtility:
    text = resources.files("config").joinpath("demo.toml").read_text(encoding="utf-8")
    return DemoUtility.model_validate(tomllib.loads(text, parse_float=Decimal))
