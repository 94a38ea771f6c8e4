"""Send the outbox's text messages."""

from datetime import timedelta

from balancing.services.notices.outbox import send_texts
from jobs import Job

job = Job(send_texts, every=timedelta(seconds=2), sends=True)
