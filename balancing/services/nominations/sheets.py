"""Nominations and confirmations from a CSV file or a workbook."""

from dataclasses import replace

from balancing.intake import Source
from balancing.intake.parse.live_flows import read_flows
from balancing.services.core.access import CONTROL, SUPPLIER, Caller, require
from balancing.services.core.context import Context
from balancing.services.core.mappings import with_saved
from balancing.services.nominations.confirming import Confirmation, Confirmed, confirm
from balancing.services.nominations.entering import Entry, Submission, nominate_many


def is_confirmations(file_name: str) -> bool:
    return file_name.lower().startswith("confirmation")


def confirm_file(ctx: Context, caller: Caller, source: Source) -> list[Confirmed]:
    rows = [Confirmation(**row) for row in read_flows(source, "confirmations")]
    return confirm(ctx, caller, rows, source.name)


def nominate_file(
    ctx: Context,
    caller: Caller,
    name: str,
    content: bytes,
    reason: str | None = None,
    *,
    partial: bool = False,
) -> Submission:
    """As `nominate_many`: these are live nominations, held to the deadlines, and not history."""
    require(caller, SUPPLIER, CONTROL)
    (source,) = with_saved(ctx.db, [Source(name, content)])
    # One that names no header row was not made with this sender's layout in mind.
    fitting = tuple(one for one in source.mappings if one.table == "nominations" and one.headers)
    rows = read_flows(replace(source, mappings=fitting), "nominations")
    entries = [Entry(**{key: value for key, value in row.items() if key != "row"}) for row in rows]
    return nominate_many(ctx, caller, entries, reason, partial=partial)
