from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from api.cli.books import parse_pairs
from api.cli.intake_summary import show_intake
from api.cli.options import TariffsOption
from api.cli.terminal import say

app = typer.Typer()


_pairs = partial(parse_pairs, form="NAME=TEXT, as meter=PREMISE_NO")


@app.command()
def mapping(
    sample: Annotated[Path, typer.Argument(help="A file in your own layout.", dir_okay=False)],
    table: Annotated[str, typer.Option(help="The table that it holds, such as reads.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME=HEADER", help="Your header for a column.")
    ] = None,
    value: Annotated[
        list[str] | None, typer.Option(metavar="NAME=TEXT", help="A value for every row.")
    ] = None,
    files: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="The files it is for, as 'cis_*.csv'.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The worksheet that it is for.")] = None,
    dates: Annotated[str | None, typer.Option(help="'month first' or 'day first'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
    zone: Annotated[str | None, typer.Option(help="The zone of times with no offset.")] = None,
    leaves_out: Annotated[
        str | None, typer.Option(help="'start date' or 'end date', if it is outside a read.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="HEADER=TEXT", help="Keep only rows like this.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="HEADER", help="A column not to read.")
    ] = None,
    factor: Annotated[str | None, typer.Option(help="Multiply each figure by this.")] = None,
    factor_column: Annotated[
        list[str] | None, typer.Option(metavar="HEADER", help="A column to multiply by.")
    ] = None,
    rounds: Annotated[bool, typer.Option("--round", help="Round extra decimals.")] = False,
    add_up: Annotated[bool, typer.Option("--add-up", help="Add up rows that are alike.")] = False,
    tariffs: TariffsOption = None,
) -> None:
    """Try a column mapping on a sample, and save it in mappings.toml beside the sample."""
    from balancing.services.imports.preparing import save_mapping
    from balancing.tariff.files import load_tariffs

    kept: dict[str, list[str]] = {}
    for header, text in (pair for each in keep or [] for pair in _pairs([each]).items()):
        kept.setdefault(header, []).append(text)
    stated = {
        "files": files or sample.name,
        "sheet": sheet,
        "table": table,
        "dates": dates,
        "decimal": decimal,
        "zone": zone,
        "leaves_out": leaves_out,
        "keep": kept,
        "ignore": ignore,
        "factor": factor,
        "factor_columns": factor_column,
        "round": rounds,
        "add_up": add_up,
        "columns": _pairs(column),
        "values": _pairs(value),
    }
    given: dict[str, object] = {key: each for key, each in stated.items() if each}
    path, intake = save_mapping(sample, given, load_tariffs(tariffs))
    show_intake(intake)
    say(f"Saved in {path}")
