from pathlib import Path
from typing import Annotated

import typer

from api.cli.comparing import FilesOption, finish, past_months
from api.cli.options import (
    EstimateOption,
    FolderArgument,
    TariffsOption,
    ToOption,
    dollars_option,
    month_option,
)
from balancing.gasday import Month
from balancing.units import dollars

app = typer.Typer()


@app.command()
def parallel_run(
    billed: Annotated[
        Path,
        typer.Option(metavar="FILE", help="What was billed: party, amount; month and code if any."),
    ],
    folder: FolderArgument = None,
    month: Annotated[Month | None, month_option("By default, those in the file.")] = None,
    to: ToOption = None,
    tolerance: Annotated[int | None, dollars_option("A difference to let pass.")] = None,
    listed_only: Annotated[
        bool, typer.Option("--listed-only", help="The file is a sample; leave out other parties.")
    ] = False,
    out: FilesOption = None,
    tariffs: TariffsOption = None,
    estimate: EstimateOption = False,
) -> None:
    """Set what another system billed beside what is recomputed. Changes nothing."""
    from balancing.documents.comparison_files import parallel_run_files, parallel_run_summary
    from balancing.services.comparisons.comparing import run_in_parallel

    with past_months(folder, tariffs, estimate) as past:
        run = run_in_parallel(
            past, [billed], month, to, tolerance=tolerance or 0, listed_only=listed_only
        )
    found, months = run.result, ", ".join(map(str, run.months))
    title = f"Parallel run for {months}, with a tolerance of {dollars(found.tolerance)}"
    told, files = [title, *parallel_run_summary(found)], parallel_run_files(found)
    finish(told, files, run.warnings, out, held=found.parties["reason"].is_not_null().any())
