from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import HOLDS, OutOption, TariffsOption, day_option, parse_number
from balancing import units

app = typer.Typer()


def _gas(text: str) -> int:
    return parse_number(text, units.DTH)


@app.command()
def curtailment_plan(
    folder: Annotated[Path, typer.Argument(help="Input files, with meters and their loads.")],
    tariff: Annotated[list[str], typer.Option(metavar="T", help="Whose meters. May be repeated.")],
    gas_day: Annotated[date, day_option("The gas day that the limits are for.")],
    shed_dth: Annotated[int, typer.Option(parser=_gas, metavar="N", help="The Dth to shed.")],
    out: OutOption,
    zone: Annotated[
        list[str] | None, typer.Option(metavar="Z", help="Only this zone. May be repeated.")
    ] = None,
    cut_human_needs: Annotated[
        bool, typer.Option("--cut-human-needs", help="Cut priority 1 if the rest is not enough.")
    ] = False,
    tariffs: TariffsOption = None,
) -> None:
    """Work out each meter's limit, to shed some load. Exits with 3 if the plan falls short."""
    from balancing.services.orders.plan_files import plan_folder
    from balancing.tariff.files import load_tariffs

    written = plan_folder(
        *(folder, load_tariffs(tariffs), out),
        tariffs=tariff,
        zones=zone or [],
        gas_day=gas_day,
        target=shed_dth,
        human_needs=cut_human_needs,
    )
    typer.echo("\n".join([*written.told, f"Written to {out}"]))
    if written.shortfall:
        raise typer.Exit(HOLDS)
