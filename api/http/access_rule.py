"""Whom a route or a page admits. Every request meets one of these before its body is read."""

from dataclasses import dataclass
from typing import Self, TypedDict, Unpack

from balancing.services.core.access import ADMIN, Caller, Forbidden, Role, require


class AccessOptions(TypedDict, total=False):
    # Left out, a read-only user may GET and no more. True is for what changes nothing but their
    # own sign-in, and False for a page that is only a form.
    read_only: bool
    supplier_admins: bool  # a supplier's own admin gets in too, whatever the roles


@dataclass(frozen=True)
class AccessRule:
    roles: tuple[Role, ...]
    read_only: bool | None = None
    supplier_admins: bool = False

    @classmethod
    def of(cls, *roles: Role, **options: Unpack[AccessOptions]) -> Self:
        return cls(tuple(dict.fromkeys((*roles, ADMIN))), **options)

    def check(self, caller: Caller, method: str) -> None:
        if not (self.supplier_admins and caller.is_supplier_admin):
            require(caller, *self.roles)
        if caller.is_read_only and not self.admits_read_only(method):
            raise Forbidden("Your account is read-only, so it cannot change anything.")

    def admits(self, caller: Caller, method: str) -> bool:
        try:
            self.check(caller, method)
        except Forbidden:
            return False
        return True

    def admits_read_only(self, method: str) -> bool:
        return method == "GET" if self.read_only is None else self.read_only
