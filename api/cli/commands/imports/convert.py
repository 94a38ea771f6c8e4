from pathlib import Path
from typing import Annotated

import typer

from api.cli.intake_summary import show_intake
from api.cli.options import OutOption, TariffsOption
from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def convert(
    paths: Annotated[list[Path], typer.Argument(help="Files in any form that is read.")],
    out: OutOption,
    meter: Annotated[
        str | None, typer.Option(metavar="ID", help="The meter, for a download that names none.")
    ] = None,
    tariffs: TariffsOption = None,
) -> None:
    """Write workbooks, downloads, register readings and the like as plain input files."""
    from balancing.documents.input_files import input_files
    from balancing.documents.output_folder import write_folder
    from balancing.errors import BadInput, Fault
    from balancing.services.imports.preparing import convert_files
    from balancing.tariff.files import load_tariffs

    with progress("Converting"):
        intake = convert_files(paths, load_tariffs(tariffs), meter)
        files = {name: rows for name, rows in input_files(intake.facts).items() if rows.height}
        if taken := [out / name for name in files if (out / name).exists()]:
            raise BadInput(
                Fault(str(path), "exists; convert into another folder") for path in taken
            )
        write_folder(out, files)
    show_intake(intake)
    say(f"Wrote {', '.join(files) or 'nothing'} to {out}")
