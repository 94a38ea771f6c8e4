"""A tariff figure: a number that knows its source and whether it is filed or assumed."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from balancing import units


class Section(BaseModel):
    """A table of a tariff file. A misspelt key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def entries(self) -> Iterator[tuple[str, object]]:
        """Every figure and setting in this table and those inside it, by dotted name."""
        for name in type(self).model_fields:
            yield from _entries(name, getattr(self, name))

    def figures(self) -> Iterator[tuple[str, "Figure"]]:
        return ((name, value) for name, value in self.entries() if isinstance(value, Figure))

    def one_of(self, *names: str) -> None:
        if sum(bool(getattr(self, name)) for name in names) != 1:
            raise ValueError(f"give exactly one of {', '.join(names)}")


class Described(Section):
    description: str
    rule: str | None = None  # the number that its lines cite, in place of its kind's


class Sourced(Section):
    filed: str | None = None
    assumed: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.one_of("filed", "assumed")
        return self

    @property
    def source(self) -> str:
        return self.filed or self.assumed or ""

    @property
    def status(self) -> str:
        return "filed" if self.filed else "assumed"


class Figure(Sourced):
    value: Decimal = Field(allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, given: Any) -> Any:
        if isinstance(given, int | Decimal | str):
            raise ValueError(
                f'a figure needs its source: write {{ value = {given}, filed = "sheet, clause" }}'
                " or use assumed in place of filed"
            )
        return given

    def scaled(self, scale: int) -> int:
        return units.scaled(self.value, scale)

    def __int__(self) -> int:
        return self.scaled(0)

    def __str__(self) -> str:
        return f"{self.value:f}"


def _entries(name: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Section) and not isinstance(value, Figure):
        yield from ((f"{name}.{inner}", entry) for inner, entry in value.entries())
    elif isinstance(value, tuple) and value and not isinstance(value[0], Section):
        yield name, ", ".join(map(str, value))
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _entries(f"{name}.{key}", item)
    elif value:
        yield name, "yes" if value is True else value


def _within(scale: int, least: int, most: int) -> AfterValidator:
    def check(figure: Figure) -> Figure:
        if not least <= figure.value <= most:
            raise ValueError(f"{figure.value} is outside {least:,} to {most:,}")
        figure.scaled(scale)
        return figure

    return AfterValidator(check)


Price = Annotated[Figure, _within(units.RATE, -100_000, 100_000)]
Money = Annotated[Figure, _within(units.CENTS, 0, 100_000_000)]
Percent = Annotated[Figure, _within(units.PERCENT, 0, 10_000)]
Factor = Annotated[Figure, _within(units.FACTOR, 0, 100)]
Therms = Annotated[Figure, _within(units.THERMS, 0, 1_000_000_000)]
Dth = Annotated[Figure, _within(units.DTH, 0, 100_000_000)]
Number = Annotated[Figure, _within(units.QUANTITY, 0, 1_000_000_000)]
DegreeDays = Annotated[Figure, _within(units.DEGREE_DAYS, 1, 200)]
Count = Annotated[Figure, _within(0, 0, 10_000)]
PositiveCount = Annotated[Figure, _within(0, 1, 10_000)]


def check_bounds(bounds: list[Figure | None], name: str) -> None:
    """Tiers and blocks rise, and only the last is open."""
    *closed, last = bounds
    values = [bound.value for bound in closed if bound]
    if last or len(values) != len(closed):
        raise ValueError(f"each needs {name} except the last, which takes all the rest")
    if values != sorted(set(values)):
        raise ValueError(f"{name} must rise from each to the next")
