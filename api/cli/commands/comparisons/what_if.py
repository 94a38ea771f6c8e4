from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.comparing import FilesOption, finish, past_months
from api.cli.options import (
    EstimateOption,
    FolderArgument,
    MonthOption,
    TariffsOption,
    ToOption,
    day_option,
)
from balancing.errors import BadInput, Fault

app = typer.Typer()


@app.command()
def what_if(
    proposed: Annotated[
        Path, typer.Option(metavar="PATH", help="A tariff file or folder, to lay over the present.")
    ],
    month: MonthOption,
    folder: FolderArgument = None,
    to: ToOption = None,
    terms_of: Annotated[date | None, day_option("Try this day's version throughout.")] = None,
    out: FilesOption = None,
    tariffs: TariffsOption = None,
    estimate: EstimateOption = False,
) -> None:
    """Settle past months under a proposed tariff: who pays more or less? Changes nothing."""
    from balancing.documents.comparison_files import what_if_files, what_if_summary
    from balancing.services.comparisons.comparing import read_proposal, try_proposal

    texts = _files(proposed)
    with past_months(folder, tariffs, estimate) as past:
        proposal = read_proposal(past.book, texts, terms_of)
        run = try_proposal(past, proposal, month, to or month)
    months = f"{month} to {to}" if to else month
    title = f"What-if for {months}, changing {', '.join(run.changed) or 'nothing'}"
    told, files = [title, *what_if_summary(run.result)], what_if_files(run.result)
    finish(told, files, run.warnings, out, held=not run.result.holds.is_empty())


def _files(proposed: Path) -> list[tuple[str, bytes]]:
    try:
        paths = sorted(proposed.glob("*.toml")) if proposed.is_dir() else [proposed]
        return [(path.name, path.read_bytes()) for path in paths]
    except OSError as error:
        raise BadInput([Fault(str(error.filename), f"cannot be read: {error.strerror}")]) from None
