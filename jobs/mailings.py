"""Give issued invoices their notices and addresses, and ask for their print file."""

from datetime import timedelta

from balancing.services.core.context import Context
from balancing.services.sending.mailings import address_mailings
from balancing.services.sending.print_files import ask_for_print_file
from jobs import Job


def prepare(ctx: Context) -> None:
    address_mailings(ctx)
    ask_for_print_file(ctx)


job = Job(prepare, every=timedelta(seconds=5))
