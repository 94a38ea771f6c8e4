from datetime import date
from typing import Annotated

import typer

from api.cli.books import ByOption, ReasonOption, open_context, operator
from api.cli.options import parse_day
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def go_live(
    day: Annotated[
        date | None, typer.Argument(parser=parse_day, metavar="[DAY]", help="As 2026-11-01.")
    ] = None,
    reason: ReasonOption = None,
    by: ByOption = None,
) -> None:
    """Show or set the first gas day on which suppliers nominate through Citygate."""
    from balancing.services.admin.go_live import get_go_live, set_go_live

    with open_context() as ctx:
        caller = operator(by)
        found = set_go_live(ctx, caller, day, reason) if day else get_go_live(ctx, caller)
    say(f"The go-live day is {found.go_live_day or 'not set'}.")
