"""Tell settlement staff of requests that wait for a second approver."""

from datetime import timedelta

from balancing.services.approvals.deciding import announce_requests
from jobs import Job

job = Job(announce_requests, every=timedelta(minutes=1))
