"""Keep the board's expected use up to date."""

from datetime import timedelta

from balancing.services.positions.expected_use import ask_for_expected_use
from jobs import Job

job = Job(ask_for_expected_use, every=timedelta(minutes=1))
