"""Warn of failure days, and record and undo defaults."""

from datetime import timedelta

from balancing.services.enrollment.watch import watch
from jobs import Job

job = Job(watch, every=timedelta(minutes=5))
