"""The go-live day. Before it, the books are history that was loaded, and nobody outside is told."""

from dataclasses import dataclass
from datetime import date

from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import FOREVER
from balancing.services.core.access import ADMIN, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.store.batches import Stamp
from balancing.store.facts import matching
from balancing.store.recording import record


@dataclass(frozen=True)
class GoLive:
    go_live_day: date | None


def live_from(session: Session) -> date:
    """FOREVER, until an admin has set the day."""
    return min((row["go_live_day"] for row in matching(session, "go_live")), default=FOREVER)


def get_go_live(ctx: Context, caller: Caller) -> GoLive:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        day = live_from(session)
    return GoLive(None if day == FOREVER else day)


def set_go_live(ctx: Context, caller: Caller, day: date, reason: str | None = None) -> GoLive:
    """Moving it can make or unmake defaults, so that needs a reason, as does a day that is past."""
    require(caller, ADMIN)
    stamp = Stamp(caller.name, ctx.now(), reason)
    with ctx.db.write() as session:
        was = live_from(session)
        if was == day:
            return GoLive(day)
        if was != FOREVER:
            stamp.require_reason(f"Moving the go-live day from {was}")
        elif (stamp.at.date() - day).days > 1 and not (reason or "").strip():
            raise Refused(
                "reason_needed",
                f"{day} is past. Every day since with no nomination would be a failure day, and"
                " suppliers and customers would be told of defaults. Give a reason to go on.",
            )
        ids = [row["id"] for row in matching(session, "go_live")] or [""]
        record(session, {"go_live": [{"id": id_, "go_live_day": day} for id_ in ids]}, stamp)
        audit(session, caller, stamp.at, "go_live.set", str(day), reason=reason)
    return GoLive(day)
