"""Keeping the National Weather Service's forecast up to date."""

from datetime import timedelta

from balancing.errors import Refused
from balancing.intake import weather_service
from balancing.services.core.context import Context
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.services.positions.forecast_settings import for_update, stored
from balancing.services.positions.weather import keep
from config.mail import MailSettings
from config.weather import WeatherSettings

EVERY, AFTER_A_FAILURE = timedelta(hours=1), timedelta(minutes=10)


def fetch_weather(ctx: Context) -> None:
    """A failure leaves the last forecast standing, and is shown on the board."""
    now = ctx.now()
    with ctx.db.read() as session:
        settings = stored(session)
        point, asked_at = settings.grid_point, settings.asked_at
        wait = AFTER_A_FAILURE if settings.fetch_error else EVERY
        if not point or (asked_at and asked_at <= now < asked_at + wait):
            return
        if not (tariffs := tariffs_in_use(ctx, session)):
            return
    found, error = {}, None
    try:
        body = weather_service.fetch(
            WeatherSettings().weather_url, point, MailSettings().webhook_proxy
        )
        found = weather_service.degree_days(body, tariffs[0].clock, now)
    except Refused as refusal:
        error = str(refusal)
    with ctx.db.write() as session:
        settings = for_update(session)
        if settings.grid_point != point:  # it was changed meanwhile
            return
        settings.asked_at, settings.fetch_error = now, error
        if found:
            settings.fetched_at = now
            keep(session, "nws", found, now)
