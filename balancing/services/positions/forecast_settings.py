"""What the utility sets for the board and its forecast."""

import re
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session

from balancing import units
from balancing.errors import Refused
from balancing.services.core.access import ADMIN, CONTROL, STAFF, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Percent
from balancing.services.positions.weather import FORECASTS
from balancing.store.database import lock
from balancing.store.tables.expected_use import ForecastSettings

USUAL_GAP_BAND = 10 * 10**units.PERCENT


@dataclass(frozen=True)
class Settings:
    gap_band_pct: Percent  # of expected use; the board warns of a larger gap
    grid_point: str | None  # with none, the National Weather Service is not asked
    fetched_at: datetime | None
    fetch_error: str | None  # why the last try failed


def stored(session: Session) -> ForecastSettings:
    return session.get(ForecastSettings, 1) or ForecastSettings()


def for_update(session: Session) -> ForecastSettings:
    lock(session, "forecast settings")
    session.add(row := stored(session))
    return row


def get_settings(ctx: Context, caller: Caller) -> Settings:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        row = stored(session)
        band = USUAL_GAP_BAND if row.gap_band_pct is None else row.gap_band_pct
        return Settings(band, row.grid_point, row.fetched_at, row.fetch_error)


def set_gap_band(ctx: Context, caller: Caller, percent: int) -> Settings:
    require(caller, CONTROL)
    with ctx.db.write() as session:
        for_update(session).gap_band_pct = percent
        audit(session, caller, ctx.now(), "gap_band.set", f"{units.plain(percent, units.PERCENT)}%")
    return get_settings(ctx, caller)


def set_grid_point(ctx: Context, caller: Caller, text: str | None) -> Settings:
    """None turns the fetching off. What was fetched for another point no longer counts."""
    require(caller, ADMIN)
    point = _grid_point(text) if text else None
    with ctx.db.write() as session:
        row, now = for_update(session), ctx.now()
        if point != row.grid_point:
            row.grid_point, row.fetched_at, row.fetch_error = point, None, None
            session.connection().execute(FORECASTS.delete().where(FORECASTS.c.source == "nws"))
        row.asked_at = None  # so that saving it again tries again
        audit(session, caller, now, "grid_point.set", point or "none")
    return get_settings(ctx, caller)


def _grid_point(text: str) -> str:
    if found := re.fullmatch(r"([A-Za-z]{3})[/ ] *([0-9]{1,3}), *([0-9]{1,3})", text.strip()):
        return f"{found[1].upper()}/{int(found[2])},{int(found[3])}"
    raise Refused(
        "bad_grid_point", "Write a grid point as its office, a slash, and x and y, as in IND/58,69."
    )
