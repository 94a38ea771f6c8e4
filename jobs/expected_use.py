"""Keep the forecast of use up to date, and publish the daily targets."""

from datetime import timedelta

from balancing.services.positions.expected_use import ask_for_expected_use
from jobs import Job

job = Job(ask_for_expected_use, every=timedelta(minutes=1))
