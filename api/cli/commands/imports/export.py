from typing import Annotated

import typer

from api.cli.options import OutOption
from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def export(
    out: OutOption,
    run: Annotated[
        int | None, typer.Option(metavar="N", help="As they stood for this run, with its tariffs.")
    ] = None,
) -> None:
    """Write the stored facts as input files, which `settle` and `import` read."""
    from balancing.documents.output_folder import write_folder
    from balancing.services.imports.history import export_files
    from balancing.store.database import open_database

    with progress("Exporting"), open_database(create=False) as db:
        files = export_files(db, run)
        write_folder(out, files)
    say(f"Wrote {len(files)} files to {out}")
