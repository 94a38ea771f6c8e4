"""Options that several commands share."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from balancing import units
from balancing.gasday import FIRST_YEAR, LAST_YEAR, Month

HOLDS = 3  # exit status: done, except for holds


def parse_month(text: str) -> Month:
    try:
        return Month.parse(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from error


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError as error:
        raise typer.BadParameter(f"{text!r} is not a day; write it as 2026-01-15") from error
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise typer.BadParameter(f"{text} is not from {FIRST_YEAR} to {LAST_YEAR}")
    return day


def parse_number(text: str, scale: int) -> int:
    """A number that is not negative, as a scaled integer."""
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,12})?", text):
        raise typer.BadParameter(f"{text!r} is not a number from 0 to 999999999, such as 1250.50")
    try:
        return units.scaled(text, scale)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from error


def parse_dollars(text: str) -> int:
    """Cents, from an amount such as 1250.50 or $1,250.50."""
    if not re.fullmatch(r"\$?([0-9]{1,10}|[0-9]{1,3}(,[0-9]{3}){1,3})(\.[0-9]{1,2})?", text):
        raise typer.BadParameter(f"{text!r} is not an amount in dollars and cents, such as 1250.50")
    return units.scaled(text.lstrip("$").replace(",", ""), units.CENTS)


def month_option(meaning: str, *flags: str) -> Any:
    return typer.Option(*flags, parser=parse_month, metavar="YYYY-MM", help=meaning)


def day_option(meaning: str, *flags: str) -> Any:
    return typer.Option(*flags, parser=parse_day, metavar="DAY", help=meaning)


def dollars_option(meaning: str) -> Any:
    return typer.Option(parser=parse_dollars, metavar="DOLLARS", help=meaning)


MonthOption = Annotated[Month, month_option("The month of gas days.")]
SomeMonth = Annotated[Month | None, month_option("The month of gas days.")]
ToOption = Annotated[Month | None, month_option("The last month of a range from --month.")]
AsOfOption = Annotated[date | None, day_option("Stop a draft at this gas day; provisional.")]
FolderArgument = Annotated[
    Path | None, typer.Argument(help="Input files. Without it, the database's facts.")
]
OutOption = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")]
TariffsOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        envvar="CITYGATE_TARIFFS",
        help="A folder of tariff files. Without it, the books' tariffs, or else the examples.",
    ),
]
EstimateOption = Annotated[
    bool, typer.Option("--estimate", help="Fill missing usage from history and weather.")
]
