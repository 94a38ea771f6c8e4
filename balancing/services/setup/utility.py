"""The utility's name, address and remittance details, as its documents show them."""

from dataclasses import dataclass

from balancing.errors import Refused
from balancing.services.core.access import ADMIN, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.settings import fixed_by_environment, letterhead, store_settings
from config.letterhead import Letterhead, lines_of

# What the head of a page and the payment stub have room for.
_MOST_LINES = {"utility_name": 2, "utility_address": 3, "utility_contact": 2, "remittance": 6}


@dataclass(frozen=True)
class Utility:
    utility_name: str | None  # none until it is given
    utility_address: str
    utility_contact: str
    remittance: str
    paper: str
    fixed: list[str]  # the fields that the environment sets


def get_utility(ctx: Context, caller: Caller) -> Utility:
    require(caller, ADMIN)
    head = letterhead(ctx.db)
    name, *others = ("\n".join(lines_of(getattr(head, field))) for field in _MOST_LINES)
    address, contact, remittance = others
    return Utility(
        name if "utility_name" in head.model_fields_set else None,
        *(address, contact, remittance, head.paper),
        sorted(fixed_by_environment(Letterhead)),
    )


def save_utility(ctx: Context, caller: Caller, **given: str | None) -> Utility:
    """A field that the environment sets stays as it is."""
    require(caller, ADMIN)
    values = {
        name: "\n".join(lines_of(text or "")) or None
        for name, text in given.items()
        if name not in fixed_by_environment(Letterhead)
    }
    for name, most in _MOST_LINES.items():
        if len(lines_of(values.get(name) or "")) > most:
            raise Refused(name, f"An invoice has room for {most} lines of this.")
    with ctx.db.write() as session:
        store_settings(session, values)
        audit(session, caller, ctx.now(), "setup.utility", "letterhead", **values)
    return get_utility(ctx, caller)
