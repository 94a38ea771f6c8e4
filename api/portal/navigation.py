"""The menu. A role's first entry is its home page."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from api.http.access_rule import AccessRule
from balancing.services.core.access import ROLES, Caller, Role

Section = Literal["Gas control", "Settlement", "Supplier", "Customer", "Records", "Admin", "You"]


@dataclass(frozen=True)
class Nav:
    section: Section
    label: str
    path: str
    order: int = 50
    only: tuple[Role, ...] = ()  # fewer roles than its page allows; admins too must be named


class Menu:
    def __init__(self, entries: Iterable[Nav], rules: Mapping[tuple[str, str], AccessRule]) -> None:
        """`rules` has each page's, by method and path."""
        self._rules = rules
        self._entries = sorted(
            entries, key=lambda nav: (get_args(Section).index(nav.section), nav.order)
        )

    def entries(self, caller: Caller) -> list[Nav]:
        return [
            nav
            for nav in self._entries
            if caller.role in (nav.only or ROLES) and self.offers(caller, "GET", nav.path)
        ]

    def offers(self, caller: Caller, method: str, path: str) -> bool:
        """A path with an id in it is judged as if its rule had no options."""
        return self._rules.get((method, path), AccessRule(ROLES)).admits(caller, method)

    def sections(self, caller: Caller) -> dict[Section, list[Nav]]:
        found: dict[Section, list[Nav]] = {}
        for nav in self.entries(caller):
            found.setdefault(nav.section, []).append(nav)
        return found

    def current(self, caller: Caller, path: str) -> Nav | None:
        """The entry that a page lies under."""
        above = [nav for nav in self.entries(caller) if f"{path}/".startswith(f"{nav.path}/")]
        return max(above, key=lambda nav: len(nav.path), default=None)
