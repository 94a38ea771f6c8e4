"""Whether issuing sends invoices by itself."""

from sqlmodel import Session

from balancing.gasday import Month
from balancing.services.admin.go_live import live_from
from balancing.services.core.access import ADMIN, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.settings import store_settings, stored_settings
from balancing.store.tables.documents import Run
from balancing.store.tables.sending import Mailing

QUEUED, ADDRESSED, OFF, BEFORE_GO_LIVE = "queued", "addressed", "off", "before_go_live"
NOT_SENT = {
    OFF: "sending was off",
    BEFORE_GO_LIVE: "the month is before the go-live day, or no such day was set",
}


def sending_is_on(session: Session) -> bool:
    return stored_settings(session).get("sending") != OFF


def set_sending(ctx: Context, caller: Caller, on: bool) -> None:
    """Off also pauses what issuing has queued. On sends nothing that was issued while off."""
    require(caller, ADMIN)
    with ctx.db.write() as session:
        store_settings(session, {"sending": "on" if on else OFF})
        audit(session, caller, ctx.now(), "sending.set", "on" if on else OFF)


def queue_mailing(session: Session, run: Run) -> str:
    """In the transaction that issues the run. Gives its state."""
    is_live = Month.of(run.month).last_day >= live_from(session)
    state = OFF if not sending_is_on(session) else QUEUED if is_live else BEFORE_GO_LIVE
    session.add(Mailing(run_id=run.id, state=state))
    return state
