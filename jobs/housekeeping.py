"""Forget what is kept only for a while: idempotency keys, sign-ins and tasks' files."""

from datetime import timedelta

from balancing.services.core.context import Context
from balancing.services.core.idempotency import forget_old_keys
from balancing.services.identity.sign_in import forget_old_sign_ins
from balancing.services.tasks.files import discard_old
from jobs import Job


def tidy(ctx: Context) -> None:
    forget_old_keys(ctx)
    forget_old_sign_ins(ctx)
    discard_old(ctx)


job = Job(tidy, every=timedelta(hours=1))
