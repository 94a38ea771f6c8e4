"""Warn staff of suppliers that near their credit limits."""

from datetime import timedelta

from balancing.services.credit import watch_credit
from jobs import Job

job = Job(watch_credit, every=timedelta(hours=6))
