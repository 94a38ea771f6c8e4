"""Who is asking, and what they may see. What is someone else's does not exist for them."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from sqlmodel import Session

from balancing.documents.print_model import Party
from balancing.errors import CitygateError, NotFound, Refused
from balancing.gasday import DAY, FOREVER
from balancing.services.core import own_days
from balancing.services.core.own_days import EVERY_DAY, OwnDays
from balancing.store.facts import matching, pick_rows, row_on

Role = Literal["supplier", "control", "settlement", "customer", "admin"]
SUPPLIER: Role = "supplier"
CONTROL: Role = "control"
SETTLEMENT: Role = "settlement"
CUSTOMER: Role = "customer"
ADMIN: Role = "admin"
STAFF = (CONTROL, SETTLEMENT, ADMIN)
ROLES = (SUPPLIER, CONTROL, SETTLEMENT, CUSTOMER, ADMIN)
# What a supplier's user may do. Every other user has `full`.
Access = Literal["full", "read_only", "manage_users"]


class Forbidden(CitygateError):
    """The caller's role may not do this."""


class NotSignedIn(CitygateError):
    """The password, token or sign-in is missing, wrong or no longer good."""


class TooMany(CitygateError):
    """The caller must wait before trying again."""

    def __init__(self, message: str, seconds: int) -> None:
        self.seconds = seconds
        super().__init__(message)


@dataclass(frozen=True)
class ApiToken:
    id: int
    expires_at: datetime | None


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    supplier: str | None = None
    customer: str | None = None
    access: Access = "full"
    signed_in: bool = field(default=False, compare=False)  # its name is proved, and not just given
    token: ApiToken | None = field(default=None, compare=False)  # the one that it came with

    @property
    def is_read_only(self) -> bool:
        return self.access == "read_only"

    @property
    def is_supplier_admin(self) -> bool:
        return self.role == SUPPLIER and self.access == "manage_users"

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF

    def may(self, *roles: Role) -> bool:
        """An admin may do whatever any role may."""
        return self.role == ADMIN or self.role in roles


SYSTEM = Caller("system", ADMIN)  # the timetable's jobs
WATCHER = Caller("watched folder", ADMIN)


def require(caller: Caller, *roles: Role) -> None:
    if not caller.may(*roles):
        needed = " or ".join(dict.fromkeys((*roles, ADMIN)))
        raise Forbidden(f"This needs the role {needed}; yours is {caller.role}.")


def require_lasting(caller: Caller, what: str) -> None:
    """For a change that could open a way in, which would still be open after the token's end."""
    if caller.token and caller.token.expires_at:
        raise Forbidden(
            f"A token that expires cannot {what}, since that would outlast it. Use the portal, "
            "the command, or a token with no expiry."
        )


def require_supplier(caller: Caller, supplier: str) -> None:
    if not caller.is_staff and caller.supplier != supplier:
        raise NotFound(f"There is no supplier {supplier}.")


def require_customer(caller: Caller, customer: str) -> None:
    if not caller.is_staff and caller.customer != customer:
        raise NotFound(f"There is no customer {customer}.")


def viewer(caller: Caller) -> Party | None:
    """The only account that the caller may see: None for staff, who see them all."""
    if caller.is_staff:
        return None
    if caller.role == SUPPLIER:
        return Party("supplier", caller.supplier or "")
    return Party("customer", caller.customer or "")


def may_see(only: Party | None, holder: str, account: str) -> bool:
    return only is None or (only.kind, only.id) == (holder, account)


def visible_group(
    session: Session, caller: Caller, group: str, day: date | None = None
) -> dict[str, Any]:
    """The group's row of a day, for staff and for that day's supplier.

    With no day, it is the latest that is the caller's. `own_days` says which days it may see.
    """
    for row in _visible(matching(session, "groups", group=group), caller, day):
        return row
    raise NotFound(f"There is no group {group}.")


def visible_groups(
    session: Session, caller: Caller, day: date | None = None
) -> list[dict[str, Any]]:
    """`visible_group` for all that the caller may see, by id."""
    if not (caller.is_staff or caller.supplier):
        return []
    return _visible(matching(session, "groups"), caller, day)


def group_ids(session: Session, caller: Caller, day: date | None = None) -> set[str]:
    return {row["group"] for row in visible_groups(session, caller, day)}


def _visible(rows: list[dict[str, Any]], caller: Caller, day: date | None) -> list[dict[str, Any]]:
    held = pick_rows(rows, "group", day).values() if day else rows
    return list({row["group"]: row for row in held if may_see_group(caller, row, day)}.values())


def may_see_group(caller: Caller, row: dict[str, Any] | None, day: date | None = None) -> bool:
    if row is None or caller.is_staff:
        return row is not None
    return bool(row["supplier"] == caller.supplier and row["effective"] <= (day or FOREVER))


def visible_meter(
    session: Session, caller: Caller, meter: str, day: date = FOREVER
) -> dict[str, Any]:
    """The meter's row, for staff, its customers, and a supplier that it was ever enrolled with.

    Of the rows for the caller's own time, it is the day's, or else the nearest.
    """
    rows = matching(session, "meters", meter=meter)
    if caller.customer:
        rows = [row for row in rows if row["customer"] == caller.customer]
    elif not caller.is_staff:
        days = own_days.of_supplied_meter(session, caller.supplier, meter)
        ends = [*(row["effective"] - DAY for row in rows[1:]), FOREVER]
        rows = [
            r for r, end in zip(rows, ends, strict=False) if days.has(meter, r["effective"], end)
        ]
    if not rows:
        raise NotFound(f"There is no meter {meter}.")
    return pick_rows(rows, "meter", day)[meter]


def held_meter(session: Session, caller: Caller, meter: str, day: date) -> dict[str, Any]:
    """The meter's row of a day, to act on. A customer cannot act on another's days."""
    seen = visible_meter(session, caller, meter, day)
    if seen != row_on(session, "meters", meter, day):
        raise Refused("not_your_day", f"Meter {meter} is not yours on {day}.")
    return seen


def group_days(session: Session, caller: Caller) -> OwnDays:
    """The days of each group that the caller may see."""
    return EVERY_DAY if caller.is_staff else own_days.of_groups(session, caller.supplier)


def meter_days(session: Session, caller: Caller) -> OwnDays:
    """The days of each meter that staff or a customer may see."""
    return EVERY_DAY if caller.is_staff else own_days.of_meters(session, caller.customer)
