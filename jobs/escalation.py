"""Try a party's next contacts when nobody has answered."""

from datetime import timedelta

from balancing.services.notices.escalation import escalate
from jobs import Job

job = Job(escalate, every=timedelta(seconds=5))
