"""Remind suppliers of next month's estimates."""

from datetime import timedelta

from balancing.services.nominations.estimates import remind_of_estimates
from jobs import Job

job = Job(remind_of_estimates, every=timedelta(minutes=30))
