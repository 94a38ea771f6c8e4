"""`citygate fixed-bill`: two calculators, and the life of a term in the database."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli.books import ByOption, ReasonOption, open_context, operator
from api.cli.options import TariffsOption, dollars_option, month_option, parse_number
from api.cli.tariffs import tariffs_to_show
from api.cli.terminal import say
from balancing import units
from balancing.gasday import Month

if TYPE_CHECKING:
    from balancing.services.core.access import Caller
    from balancing.services.core.context import Context
    from balancing.services.fixed_bills.terms import FixedBill
    from balancing.tariff.fixed_bill import PlanTerms

app = typer.Typer(name="fixed-bill", help="Quote and manage fixed bills.", no_args_is_help=True)


def _therms(text: str) -> int:
    return parse_number(text, units.THERMS)


def _percent(text: str) -> int:
    return parse_number(text.removesuffix("%"), units.PERCENT)


Meter = Annotated[str, typer.Argument(help="The meter's id.")]
Plan = Annotated[str, typer.Option("--tariff", metavar="PLAN", help="The fixed-bill plan's id.")]
Annual = Annotated[
    int, typer.Option(parser=_therms, metavar="N", help="A year's use in normal weather.")
]
Renewal = Annotated[bool, typer.Option("--renewal", help="The term renews an earlier one.")]
Told = Annotated[str, typer.Option(metavar="TEXT", help="Why; the customer is told this.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Fee = Annotated[
    int | None,
    typer.Option(parser=_percent, metavar="PERCENT", help="Try another fee in the plan's range."),
]
FirstMonth = Annotated[Month | None, month_option("The first bill; by default, next month's.")]


@app.command()
def quote(
    plan: Plan,
    annual_therms: Annual,
    renewal: Renewal = False,
    fee: Fee = None,
    first_month: FirstMonth = None,
    tariffs: TariffsOption = None,
    as_json: Json = False,
) -> None:
    """The annual and monthly amounts for so many therms. Needs no database."""
    from api.cli import fixed_bill_text as text
    from balancing.services.fixed_bills import calculator

    terms = _terms(tariffs, plan, first_month, fee)
    text.show(calculator.quote(terms, annual_therms, renewal=renewal), as_json, text.quote)


@app.command()
def exit_cost(
    plan: Plan,
    annual_therms: Annual,
    months: Annotated[int, typer.Option(metavar="N", help="The fixed bills so far.")],
    therms_used: Annotated[
        int, typer.Option(parser=_therms, metavar="N", help="The use in those months.")
    ],
    by_company: Annotated[
        bool, typer.Option("--by-company", help="The company ends it, at its own discretion.")
    ] = False,
    renewal: Renewal = False,
    fee: Fee = None,
    first_month: FirstMonth = None,
    tariffs: TariffsOption = None,
    as_json: Json = False,
) -> None:
    """The cost of leaving early. Needs no database."""
    from api.cli import fixed_bill_text as text
    from balancing.services.fixed_bills import calculator

    given = _terms(tariffs, plan, first_month, fee), annual_therms, months, therms_used
    cost = calculator.exit_cost(*given, renewal=renewal, by_company=by_company)
    text.show(cost, as_json, text.exit_cost)


@app.command()
def offer(
    meter: Meter, plan: Plan, first_month: FirstMonth = None, tariffs: TariffsOption = None
) -> None:
    """Fit a meter's history and quote it, or say why it does not qualify."""
    from api.cli import fixed_bill_text as text
    from balancing.services.fixed_bills import joining

    with _acting(tariffs) as acting:
        found = joining.offer(*acting, meter, plan, first_month)
    if found.base_load is not None and found.heating_slope is not None:
        say(
            f"{found.history_days} days of reads give {text.therms(found.base_load)} a day and"
            f" {units.plain(found.heating_slope, units.RATE)} a degree day, with an R² of"
            f" {units.plain(found.r_squared or 0, units.QUANTITY)}."
        )
    if found.quote:
        say(f"Meter {meter} qualifies for {found.first_month} through {found.last_month}.")
        text.quote(found.quote)
    for reason in found.reasons:
        say(f"Meter {meter} does not qualify: {reason}.")


@app.command()
def enroll(
    meter: Meter,
    plan: Plan,
    monthly: Annotated[int | None, dollars_option("Refuse any other price.")] = None,
    first_month: FirstMonth = None,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """Put a meter that qualifies on a fixed bill."""
    from balancing.services.fixed_bills import joining

    with _acting(tariffs, by) as acting:
        _show([joining.enroll(*acting, meter, plan, first_month, monthly=monthly)])


@app.command()
def rescind(meter: Meter, tariffs: TariffsOption = None, by: ByOption = None) -> None:
    """Undo an enrollment at no cost, within the days that the plan allows."""
    from balancing.services.fixed_bills import joining

    with _acting(tariffs, by) as acting:
        _show([joining.rescind(*acting, meter)])


@app.command()
def decline_renewal(meter: Meter, tariffs: TariffsOption = None, by: ByOption = None) -> None:
    """Let a term run out with no renewal."""
    from balancing.services.fixed_bills import renewal

    with _acting(tariffs, by) as acting:
        _show([renewal.decline_renewal(*acting, meter)])


@app.command()
def notice(meter: Meter, reason: Told, tariffs: TariffsOption = None, by: ByOption = None) -> None:
    """Give notice of a cause for removal, such as non-payment."""
    from balancing.services.fixed_bills import watch

    with _acting(tariffs, by) as acting:
        _show([watch.give_notice(*acting, meter, reason)])


@app.command()
def withdraw_notice(
    meter: Meter, reason: Told, tariffs: TariffsOption = None, by: ByOption = None
) -> None:
    """Close the notices of cause that stand."""
    from balancing.services.fixed_bills import watch

    with _acting(tariffs, by) as acting:
        _show([watch.withdraw_notice(*acting, meter, reason)])


@app.command()
def end(
    meter: Meter,
    ended_by: Annotated[
        Literal["customer", "cause", "company"],
        typer.Option(help="Only customer needs no --reason."),
    ] = "customer",
    last_month: Annotated[
        Month | None, month_option("The last fixed bill; by default, this month's.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the cost.")] = False,
    reason: ReasonOption = None,
    tariffs: TariffsOption = None,
    by: ByOption = None,
) -> None:
    """End a term early. Its last fixed bill carries the cost."""
    from api.cli import fixed_bill_text as text
    from balancing.services.fixed_bills.leaving import end_term, preview_exit

    with _acting(tariffs, by) as acting:
        if not dry_run:
            _show([end_term(*acting, meter, ended_by, last_month, reason)])
            return
        found = preview_exit(*acting, meter, ended_by, last_month)
    text.exit_cost(found.cost)
    if found.estimated:
        say(f"An estimate: {text.therms(found.projected_therms)} are projected, not yet read.")


@app.command("list")
def list_(
    meter: Annotated[str | None, typer.Argument(help="Only this meter's terms.")] = None,
    on_notice: Annotated[bool, typer.Option("--on-notice", help="Only those on notice.")] = False,
    tariffs: TariffsOption = None,
) -> None:
    """List terms, with their use against the profile."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.fixed_bills.terms import list_terms

    with _acting(tariffs) as acting:
        _show(list_terms(*acting, ALL_ROWS, meter=meter, on_notice=on_notice).items)


@app.command()
def review(tariffs: TariffsOption = None, by: ByOption = None) -> None:
    """Watch use and give renewal notices now, as the server does by itself."""
    from balancing.services.fixed_bills.renewal import renew_terms
    from balancing.services.fixed_bills.watch import watch_use
    from balancing.words import listing

    with _acting(tariffs, by) as acting:
        done = vars(watch_use(*acting)) | vars(renew_terms(*acting))
    for name, meters in done.items():
        say(f"{name.capitalize()}: {listing(meters) or 'none'}")


def _terms(tariffs: Path | None, plan: str, first: Month | None, fee: int | None) -> "PlanTerms":
    from balancing.services.fixed_bills.calculator import plan_terms

    first = first or Month.of(datetime.now(UTC)) + 1
    return plan_terms(tariffs_to_show(tariffs), plan, first.first_day, fee)


@contextmanager
def _acting(tariffs: Path | None, by: str | None = None) -> Iterator[tuple["Context", "Caller"]]:
    with open_context(tariffs) as ctx:
        yield ctx, operator(by)


def _show(terms: list["FixedBill"]) -> None:
    from api.cli.fixed_bill_text import term_table

    if not terms:
        say("There are no such terms.")
        return
    term_table(terms)
