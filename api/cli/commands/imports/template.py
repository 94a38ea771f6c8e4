from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def template(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TABLE]... [DIR]", help="Tables, such as reads or registers; all by default."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder; templates by default.")
    ] = None,
    excel: Annotated[bool, typer.Option("--excel", help="One workbook, a sheet a table.")] = False,
) -> None:
    """Write empty input files to fill in. Files that exist are never replaced."""
    from api.cli.terminal import say
    from balancing.documents.output_folder import write_folder
    from balancing.documents.templates import csv_templates, workbook_template
    from balancing.errors import BadInput, Fault
    from balancing.facts import TABLES
    from balancing.intake.map.catalog import BY_NAME

    known = {name: table.columns for name, table in TABLES.items()}
    known["registers"] = BY_NAME["registers"].columns
    names = list(names or [])
    if out is None and names and names[-1] not in known:
        out = Path(names.pop())
    if unknown := [name for name in names if name not in known]:
        raise typer.BadParameter(f"{unknown[0]!r} is none of {', '.join(known)}")
    out = out or Path("templates")
    tables = {name: known[name] for name in names or known}
    files = {"inputs.xlsx": workbook_template(tables)} if excel else csv_templates(tables)
    new = {name: content for name, content in files.items() if not (out / name).exists()}
    if not new:
        raise BadInput([Fault(str(out), f"has {', '.join(files)} already")])
    write_folder(out, new)
    say(f"Wrote {', '.join(new)} to {out}")
    if kept := [name for name in files if name not in new]:
        say(f"Left as they were: {', '.join(kept)}")
