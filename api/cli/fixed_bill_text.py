"""Fixed-bill results in the terminal: as JSON, or for people."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import typer
from pydantic import TypeAdapter

from api.cli.terminal import say, show_table
from balancing import units
from balancing.services.fixed_bills.calculator import ExitCost, PricedLine, Quote
from balancing.units import dollars

if TYPE_CHECKING:  # the calculators start without the database's libraries
    from balancing.services.fixed_bills.terms import FixedBill

Result = TypeVar("Result")


def show(result: Result, as_json: bool, in_words: Callable[[Result], None]) -> None:
    if as_json:
        typer.echo(TypeAdapter(type(result)).dump_json(result, indent=2).decode())
    else:
        in_words(result)


def therms(gas: int) -> str:
    return f"{units.plain(gas, units.THERMS)} therms"


def quote(found: Quote) -> None:
    _lines(found.lines)
    say(f"{dollars(found.annual)} a year, billed as {dollars(found.monthly)} a month, before tax.")


def exit_cost(found: ExitCost) -> None:
    _lines(found.lines)
    cost = f"costs {dollars(found.total)}"
    if found.total < 0:
        cost = f"gives a credit of {dollars(-found.total)}"
    say(f"Leaving after {found.months} months and {therms(found.therms_used)} {cost}, before tax.")


def term_table(terms: list["FixedBill"]) -> None:
    heads = ["Meter", "Plan", "State", "From", "Through", ">Monthly", ">Over profile", "Renews"]
    show_table(heads, map(_term_row, terms))
    for term in terms:
        told = [f"It can be rescinded through {term.rescind_by}."] if term.rescind_by else []
        told += [
            f"Notice of {notice.given_on}, to remedy through {notice.remedy_by}: {notice.reason}."
            for notice in term.notices
            if notice.remedy_by and not notice.closed_on
        ]
        told += ["It may be ended for cause."] if term.removable else []
        for sentence in told + term.cautions:
            say(f"{term.meter}: {sentence}")


def _term_row(term: "FixedBill") -> list[object]:
    over = term.use.over_pct if term.use else None
    return [
        *(term.meter, term.plan, term.state, term.first_month, term.last_month),
        dollars(term.monthly),
        None if over is None else f"{units.plain(over, units.PERCENT)}%",
        "yes" if term.renews else "no",
    ]


def _lines(lines: list[PricedLine]) -> None:
    if not lines:
        return
    show_table(
        ["Line", ">Quantity", "Unit", ">Rate", ">Amount", "Figures"],
        [
            (
                line.description,
                units.plain(line.quantity, units.QUANTITY),
                line.unit,
                units.plain(line.rate, units.RATE),
                dollars(line.amount),
                line.status,
            )
            for line in lines
        ],
    )
    for line in lines:
        if line.working:
            say(f"  {line.description}: {line.working}")
