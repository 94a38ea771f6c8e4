"""Who is asking, and what they may see. What is someone else's does not exist for them."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlmodel import Session

from balancing.documents.print_model import Party
from balancing.errors import CitygateError, NotFound
from balancing.store.facts import fact, matching

Role = Literal["supplier", "control", "settlement", "customer", "admin"]
SUPPLIER: Role = "supplier"
CONTROL: Role = "control"
SETTLEMENT: Role = "settlement"
CUSTOMER: Role = "customer"
ADMIN: Role = "admin"
STAFF = (CONTROL, SETTLEMENT, ADMIN)
ROLES = (SUPPLIER, CONTROL, SETTLEMENT, CUSTOMER, ADMIN)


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
class Caller:
    name: str
    role: Role
    supplier: str | None = None
    customer: str | None = None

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


def visible_group(session: Session, caller: Caller, group: str) -> dict[str, Any]:
    """The group's row, for staff and for its own supplier."""
    row = fact(session, "groups", group=group)
    if row is None or not may_see_group(caller, row):
        raise NotFound(f"There is no group {group}.")
    return row


def may_see_group(caller: Caller, row: dict[str, Any] | None) -> bool:
    return row is not None and (caller.is_staff or row["supplier"] == caller.supplier)


def visible_groups(session: Session, caller: Caller) -> list[dict[str, Any]]:
    """The rows of all groups that the caller may see, by id."""
    if caller.is_staff:
        return matching(session, "groups")
    return matching(session, "groups", supplier=caller.supplier) if caller.supplier else []


def visible_meter(session: Session, caller: Caller, meter: str) -> dict[str, Any]:
    """The meter's row, for staff, its customer, and a supplier that it was ever enrolled with."""
    row = fact(session, "meters", meter=meter)
    if row is None or not (
        caller.is_staff or row["customer"] == caller.customer or _supplied(session, caller, meter)
    ):
        raise NotFound(f"There is no meter {meter}.")
    return row


def _supplied(session: Session, caller: Caller, meter: str) -> bool:
    mine = {row["group"] for row in visible_groups(session, caller)}
    return any(row["group"] in mine for row in matching(session, "enrollments", meter=meter))
