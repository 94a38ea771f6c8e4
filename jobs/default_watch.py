"""Warn of failure days, and record and undo defaults."""

from datetime import timedelta

from balancing.services.core.context import Context
from balancing.services.enrollment.default_watch import watch
from balancing.services.nominations.deciding import close_cycles
from jobs import Job


def _watch(ctx: Context) -> None:
    close_cycles(ctx)  # a nomination that stands by default is no failure
    watch(ctx)


job = Job(_watch, every=timedelta(minutes=5))
