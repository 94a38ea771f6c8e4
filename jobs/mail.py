"""Send the outbox's e-mail."""

from datetime import timedelta

from balancing.services.notices.outbox import send_mail
from jobs import Job

job = Job(send_mail, every=timedelta(seconds=2), sends=True)
