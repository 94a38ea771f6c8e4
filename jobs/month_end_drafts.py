"""Draft last month, and send the suppliers their totals, when measurement has closed."""

from datetime import timedelta

from balancing.services.closing.month_end import ask_for_drafts
from jobs import Job

job = Job(ask_for_drafts, every=timedelta(minutes=30))
