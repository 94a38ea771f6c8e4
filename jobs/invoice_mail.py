"""E-mail the invoices that wait."""

from datetime import timedelta

from balancing.services.sending.emailing import email_invoices
from jobs import Job

job = Job(email_invoices, every=timedelta(seconds=5), sends=True)
