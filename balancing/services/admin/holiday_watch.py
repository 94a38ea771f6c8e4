"""Warning staff before a tariff's list of holidays runs out."""

from datetime import date

from balancing.gasday import DAY, Month
from balancing.services.core.access import ADMIN, SETTLEMENT
from balancing.services.core.context import Context
from balancing.services.notices.posting import NewNotice, post, staff
from balancing.tariff.book import TariffBook

AHEAD = 90 * DAY  # deadlines are counted some weeks ahead, and a new list takes time to agree


def holiday_warnings(book: TariffBook, today: date) -> dict[str, str]:
    """By tariff."""
    found = {name: tariff.holiday_warning(today + AHEAD) for name, tariff in book.tariffs.items()}
    return {name: warning for name, warning in found.items() if warning}


def watch_holidays(ctx: Context) -> None:
    """Once a month, until it is mended."""
    now = ctx.now()
    notices = [
        NewNotice(
            staff(role),
            key=f"holidays:{tariff}:{Month.of(now)}",
            topic="holidays",
            subject=f"Tariff {tariff} needs more holidays",
            body=warning,
        )
        for tariff, warning in holiday_warnings(ctx.book, now.date()).items()
        for role in (SETTLEMENT, ADMIN)
    ]
    if notices:
        with ctx.db.write() as session:
            post(session, notices, now)
