"""Warn staff of suppliers that near their credit limits."""

from datetime import timedelta

from balancing.services.positions.credit import ask_for_credit_watch
from jobs import Job

job = Job(ask_for_credit_watch, every=timedelta(hours=6))
