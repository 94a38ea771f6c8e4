"""Warn suppliers that are outside an OFO's band while a cycle is still open."""

from datetime import timedelta

from balancing.services.positions.ofo_watch import warn_outside_bands
from jobs import Job

job = Job(warn_outside_bands, every=timedelta(minutes=5))
