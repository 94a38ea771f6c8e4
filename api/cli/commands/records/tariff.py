from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import TariffsOption, day_option
from balancing.errors import BadInput, Fault, NotFound

app = typer.Typer(name="tariff", help="Read, check and copy tariff files.", no_args_is_help=True)


@app.command()
def show(
    name: Annotated[str | None, typer.Argument(help="An id. Without it, list them all.")] = None,
    tariffs: TariffsOption = None,
    on: Annotated[date | None, day_option("Only the terms of this day.")] = None,
    assumed: Annotated[bool, typer.Option("--assumed", help="Only assumed figures.")] = False,
) -> None:
    """Show every figure with its source, and whether it is filed or assumed."""
    from balancing.documents.tariff_text import contents, described
    from balancing.tariff.files import load_tariffs

    book = load_tariffs(tariffs)
    if name and name not in book.schedules:
        raise NotFound(
            f"There is no tariff or rate {name!r}. There are: {', '.join(book.schedules)}."
        )
    if name or assumed or on:
        chosen = [book.schedules[name]] if name else book.schedules.values()
        typer.echo("\n\n".join(described(schedule, on, assumed) for schedule in chosen))
    else:
        typer.echo(contents(book))


@app.command()
def check(
    folder: Annotated[Path | None, typer.Argument(help="A folder of tariff files.")] = None,
    tariffs: TariffsOption = None,
) -> None:
    """Check tariff files, and report every fault together."""
    from balancing.documents.tariff_text import contents
    from balancing.tariff.files import load_tariffs

    book = load_tariffs(folder or tariffs)
    typer.echo(
        f"{contents(book)}\nNo faults. `citygate tariff show --assumed` lists the stand-ins."
    )


@app.command()
def copy(
    folder: Annotated[Path, typer.Argument(help="A folder with no tariff files yet.")],
) -> None:
    """Copy the example tariffs, to edit into your own."""
    from balancing.documents.output_folder import write_folder
    from balancing.tariff.files import load_tariffs

    if any(folder.glob("*.toml")):
        raise BadInput([Fault(str(folder), "has tariff files already; choose another folder")])
    texts = load_tariffs().texts
    write_folder(folder, {name: text.encode() for name, text in texts.items()})
    typer.echo(f"Copied {len(texts)} files to {folder}. Use them with --tariffs {folder}")
