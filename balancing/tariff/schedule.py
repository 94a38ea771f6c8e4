"""What tariffs, rates and plans share: an id, and terms that change with the date."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from threading import Lock
from typing import Any, Generic, TypeVar

from balancing.gasday import DAY, FOREVER, Month
from balancing.tariff.figure import Section

Terms = TypeVar("Terms", bound=Section)


@dataclass(frozen=True)
class Span(Generic[Terms]):
    """Days on which one set of terms is in force."""

    first_day: date
    last_day: date
    terms: Terms


@dataclass(frozen=True)
class Edition(Span[Terms]):
    """A version's terms, or a season's: in force on those of its days that are in its months."""

    months: tuple[int, ...]


@dataclass(frozen=True)
class Version(Generic[Terms]):
    effective: date
    until: date  # FOREVER if nothing ends it
    terms: Terms
    seasons: dict[str, tuple[tuple[int, ...], Terms]]  # name: its months and its terms

    def in_month(self, month: Month) -> Terms:
        seasonal = (terms for months, terms in self.seasons.values() if month.number in months)
        return next(seasonal, self.terms)


class Deferred(Sequence[Version[Terms]]):
    """Versions that are parsed when they are first needed."""

    def __init__(self, parse: Callable[[], tuple[Version[Terms], ...]]) -> None:
        self._parse, self._lock = parse, Lock()
        self._parsed: tuple[Version[Terms], ...] | None = None

    def _all(self) -> tuple[Version[Terms], ...]:
        with self._lock:  # `spans` tells terms apart by identity, so all threads need the same
            if self._parsed is None:
                self._parsed = self._parse()
            return self._parsed

    def __getitem__(self, at: Any) -> Any:
        return self._all()[at]

    def __iter__(self) -> Iterator[Version[Terms]]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._all() == tuple(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._all(),)


@dataclass(frozen=True)
class Schedule(Generic[Terms]):
    id: str
    name: str
    note: str
    versions: Sequence[Version[Terms]]

    def editions(self) -> list[Edition[Terms]]:
        """Every set of terms once, however many years it recurs in."""
        found = []
        for version in self.versions:
            seasonal = {month for months, _ in version.seasons.values() for month in months}
            usual = tuple(month for month in range(1, 13) if month not in seasonal)
            for months, terms in ((usual, version.terms), *version.seasons.values()):
                found.append(Edition(version.effective, version.until, terms, months))
        return found

    def on(self, day: date) -> Terms | None:
        """The terms in force on a day. Outside every version there are none."""
        spans = self.spans(day, day)
        return spans[0].terms if spans else None

    def spans(self, first_day: date, last_day: date = FOREVER) -> list[Span[Terms]]:
        """The terms over a range of days, in order. Days with none are left out."""
        spans: list[Span[Terms]] = []
        for version in self.versions:
            day, stop = max(first_day, version.effective), min(last_day, version.until)
            while day <= stop:
                month = Month.of(day)
                end = min(stop, month.last_day) if version.seasons else stop
                terms = version.in_month(month)
                if spans and spans[-1].terms is terms and spans[-1].last_day + DAY == day:
                    day = spans.pop().first_day
                spans.append(Span(day, end, terms))
                day = end + DAY
        return spans
