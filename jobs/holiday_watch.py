"""Warn staff before a tariff's list of holidays runs out."""

from datetime import timedelta

from balancing.services.admin.holiday_watch import watch_holidays
from jobs import Job

job = Job(watch_holidays, every=timedelta(hours=6))
