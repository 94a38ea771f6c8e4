"""What `what-if` and `parallel-run` share."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import polars as pl
import typer

from api.cli.books import open_context
from api.cli.options import HOLDS
from api.cli.progress import progress
from api.cli.terminal import say, show_warnings

if TYPE_CHECKING:
    from balancing.services.comparisons.comparing import History

_WARNINGS_SHOWN = 5
FilesOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder for the full result, as CSV files.")
]


@contextmanager
def past_months(folder: Path | None, tariffs: Path | None, estimate: bool) -> Iterator["History"]:
    from balancing.services.comparisons.comparing import history
    from balancing.tariff.files import load_tariffs

    with ExitStack() as stack:
        step = stack.enter_context(progress("Comparing"))
        if folder:
            yield stack.enter_context(history(folder, load_tariffs(tariffs), estimate, step))
        else:
            ctx = stack.enter_context(open_context(tariffs))
            yield stack.enter_context(history(ctx.db, ctx.book, estimate, step))


def finish(
    told: list[str],
    files: Mapping[str, pl.DataFrame],
    warnings: pl.DataFrame,
    out: Path | None,
    *,
    held: bool,
) -> None:
    from balancing.documents.output_folder import write_folder

    if out:
        write_folder(out, {**files, "warnings.csv": warnings})
    for line in told:
        say(line)
    show_warnings(warnings, _WARNINGS_SHOWN)
    say(f"Written to {out}" if out else "Give --out DIR for every row.")
    if held:
        raise typer.Exit(HOLDS)
