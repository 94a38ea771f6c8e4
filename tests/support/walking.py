"""The kinds of user that the walks of routes and of pages try, and the names that they know."""

from dataclasses import replace

from tests.support.live import CALLERS
from tests.support.routes import STRANGERS


def _as(caller, access):
    return replace(caller, name=f"{caller.name}-{access}", access=access)


# One of each kind. Those outside the utility are Acme's, or its customer C-D1's.
KINDS = {caller.role: caller for name, caller in CALLERS.items() if name != "birch"}
KINDS |= {access: _as(CALLERS["acme"], access) for access in ("read_only", "manage_users")}
# For each kind outside the utility, another party's user.
OTHERS = STRANGERS | {kind: _as(CALLERS["birch"], kind) for kind in ("read_only", "manage_users")}

# Parameters that name nothing of one party's. Any other must be among the ids that `furnish` makes.
NOT_IDS = {
    *("month", "first_month", "last_month", "gas_day", "first_day", "last_day", "as_of"),
    *("limit", "offset", "search", "Idempotency-Key", "format", "form", "line", "code", "holder"),
    *("kind", "state", "status", "topic", "reason", "step", "ended_by", "plan", "rate", "tariff"),
    *("current", "estimate", "on_notice", "unacknowledged", "waiting", "suggested", "new_phone"),
    *("dth", "hdd"),
}
ALIASES = {"edit": "contact", "reference": "order", "answer": "group"}
