"""Who is in the demonstration, from config/demo.toml."""

import tomllib
from collections.abc import Iterator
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
    part: Literal["steady", "strays", "failing", "defaults", "sells"]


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
    zone: str | None = None
    load: dict[int, int] = {}
    overruns: bool = False  # its limit, in the curtailment
    count: int = 1

    def family(self) -> Iterator["Meter"]:
        """It, and the others of its `count`, from half its size to half as large again."""
        yield self
        for number in range(1, self.count):
            size = Decimal(50 + number * 37 % 101) / 100
            scaled = {"base": round(self.base * size, 1), "slope": round(self.slope * size, 2)}
            yield self.model_copy(update={"meter": f"{int(self.meter) + number:04}", **scaled})


class DemoUtility(BaseModel):
    utility: str
    address: str
    remittance: str
    fixed_bill_plan: str
    alternate_fuel: str
    protected_pct: int
    credit_limit: int
    classes: dict[str, str]
    groups: list[Group]
    meters: list[Meter]

    def playing(self, part: str) -> Group:
        return next(group for group in self.groups if group.part == part)


def load_utility() -> DemoUtility:
    text = resources.files("config").joinpath("demo.toml").read_text(encoding="utf-8")
    utility = DemoUtility.model_validate(tomllib.loads(text, parse_float=Decimal))
    utility.meters = [meter for first in utility.meters for meter in first.family()]
    return utility
