from pathlib import Path
from typing import Annotated

import typer

from api.cli.terminal import say
from balancing.units import dollars

app = typer.Typer(
    name="proof", help="Make and check a statement's proof pack.", no_args_is_help=True
)


@app.command()
def pack(
    number: Annotated[str, typer.Argument(help="A statement, or an adjustment to one.")],
    out: Annotated[Path, typer.Option(metavar="PATH", help="A .zip file, or a new folder.")],
) -> None:
    """Write all that a supplier needs to work its statement out again offline."""
    from balancing.documents.output_folder import write_folder
    from balancing.errors import BadInput, Fault
    from balancing.services.documents.proofs import proof_pack
    from balancing.store.database import open_database

    if out.is_dir() and any(out.iterdir()):
        raise BadInput([Fault(str(out), "is not empty; its files would be read with the pack's")])
    with open_database(create=False) as db:
        made = proof_pack(db, number.upper())
    if out.suffix.lower() == ".zip":
        write_folder(out.parent, {out.name: made.zipped().content})
    else:
        write_folder(out, made.files)
    typer.echo(f"Written to {out}. Its README.txt says how to check it.")


@app.command()
def check(folder: Annotated[Path, typer.Argument(help="An unzipped proof pack.")]) -> None:
    """Settle a pack and compare it with its statement. Exit status 1 if they differ."""
    from balancing.services.documents.proofs import check_pack

    result = check_pack(folder)
    for difference in result.differences:
        say(difference)
    if result.differences:
        typer.echo("The pack does not give its statement.")
        raise typer.Exit(1)
    typer.echo(f"Every line agrees. The total is {dollars(result.total)}.")
