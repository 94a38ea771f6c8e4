from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.options import OutOption, TariffsOption, day_option
from api.cli.progress import progress

app = typer.Typer()


@app.command()
def forecast(
    folder: Annotated[Path, typer.Argument(help="Input files, with reads and weather.")],
    first_day: Annotated[date, day_option("The first gas day. Only earlier use is read.")],
    out: OutOption,
    days: Annotated[int, typer.Option(min=1, max=366, metavar="N", help="How many days.")] = 7,
    tariffs: TariffsOption = None,
) -> None:
    """Forecast each group's use, with an 80% band."""
    from balancing.services.positions.forecast_files import forecast_folder
    from balancing.tariff.files import load_tariffs

    with progress(f"Forecasting from {first_day}"):
        told = forecast_folder(folder, load_tariffs(tariffs), first_day, days, out)
    typer.echo("\n".join([*told, f"Written to {out}"]))
