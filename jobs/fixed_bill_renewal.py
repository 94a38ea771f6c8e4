"""Give notice of fixed-bill renewals."""

from datetime import timedelta

from balancing.services.fixed_bills.renewal import renew_terms
from jobs import Job

job = Job(renew_terms, every=timedelta(hours=6))
