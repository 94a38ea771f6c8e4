"""E-mail the links that people have asked for, to reset their passwords."""

from datetime import timedelta

from balancing.services.identity.resets import send_reset_links
from jobs import Job

job = Job(send_reset_links, every=timedelta(seconds=10), sends=True)
