"""Work out each group's month so far, once a gas day."""

from datetime import timedelta

from balancing.services.positions.daily_positions import ask_for_positions
from jobs import Job

job = Job(ask_for_positions, every=timedelta(minutes=10))
