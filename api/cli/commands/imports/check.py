from pathlib import Path
from typing import Annotated

import typer

from api.cli.intake_summary import show_intake
from api.cli.options import TariffsOption
from api.cli.progress import progress

app = typer.Typer()


@app.command()
def check(
    paths: Annotated[list[Path], typer.Argument(help="Input files, or folders of them.")],
    tariffs: TariffsOption = None,
) -> None:
    """Check input files as `settle` does, and show what is in them."""
    from balancing.services.imports.preparing import check_files
    from balancing.tariff.files import load_tariffs

    with progress("Checking"):
        intake = check_files(paths, load_tariffs(tariffs))
    show_intake(intake)
    typer.echo("No faults.")
