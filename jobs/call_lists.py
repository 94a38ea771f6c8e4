"""Tell gas control whom to phone before an order's timer ends."""

from datetime import timedelta

from balancing.services.orders.calls import post_call_lists
from jobs import Job

job = Job(post_call_lists, every=timedelta(seconds=10))
