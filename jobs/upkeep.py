"""Keep what a large utility's pages need up to date."""

from datetime import timedelta

from balancing.services.positions.upkeep import ask_for_upkeep
from jobs import Job

job = Job(ask_for_upkeep, every=timedelta(seconds=30))
