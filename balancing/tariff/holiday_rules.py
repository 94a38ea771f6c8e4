"""Holidays by rule, from the `holidays` package, so that they never run out."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Self

import holidays
from pydantic import model_validator

from balancing.tariff.figure import Section

_OBSERVED = " (observed)"
_NAMED_IN = range(2020, 2031)  # the years in which a name is looked for


class HolidayRules(Section):
    country: str
    subdivision: str | None = None
    names: tuple[str, ...] = ()  # none for all its public holidays

    @model_validator(mode="after")
    def _are_known(self) -> Self:
        try:
            known = {name for year in _NAMED_IN for _, name in _public(*self._place, year)}
        except NotImplementedError as error:
            raise ValueError(f"{error}; write a code such as US, and IN for a state") from None
        if unknown := set(self.names) - known:
            raise ValueError(
                f"no holiday is named {min(unknown)!r}; there are {', '.join(sorted(known))}"
            )
        return self

    @property
    def _place(self) -> tuple[str, str | None]:
        return self.country, self.subdivision

    def has(self, day: date) -> bool:
        names = {name for on, name in _public(*self._place, day.year) if on == day}
        return bool(names.intersection(self.names) if self.names else names)


@cache
def _public(country: str, subdivision: str | None, year: int) -> list[tuple[date, str]]:
    """With the weekday on which one at a weekend is observed. Names are English everywhere."""
    found = holidays.country_holidays(country, subdivision, year, language="en_US")
    return [(day, name.removesuffix(_OBSERVED)) for day in found for name in found.get_list(day)]


@dataclass(frozen=True)
class DaysOff:
    listed: tuple[date, ...]
    rules: HolidayRules | None

    def __contains__(self, day: object) -> bool:
        return day in self.listed or bool(
            self.rules and isinstance(day, date) and self.rules.has(day)
        )

    @property
    def known_through(self) -> date | None:
        """A list with no rules is taken to be whole to the end of its last year."""
        return date(max(self.listed).year, 12, 31) if self.listed and not self.rules else None
