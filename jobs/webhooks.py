"""Post the outbox's webhooks, apart from e-mail so that a slow receiver cannot delay it."""

from datetime import timedelta

from balancing.services.notices.outbox import send_webhooks
from jobs import Job

job = Job(send_webhooks, every=timedelta(seconds=2), sends=True)
