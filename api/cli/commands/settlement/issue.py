from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import ByOption, ReasonOption, operator, stamp
from api.cli.options import HOLDS, EstimateOption, MonthOption, OutOption, TariffsOption
from api.cli.progress import progress
from api.cli.review_text import show_review
from api.cli.tariffs import books_context, read_folder, recording
from api.cli.terminal import say
from balancing.errors import BadInput, CitygateError, Fault
from balancing.units import dollars
from balancing.words import counted

if TYPE_CHECKING:
    from balancing.rules.settlement.result import Settlement
    from balancing.services.settlement.issuing import IssueReport

app = typer.Typer()


@app.command()
def issue(
    month: MonthOption,
    out: OutOption,
    tariffs: TariffsOption = None,
    estimate: EstimateOption = False,
    all_months: Annotated[
        bool, typer.Option("--all-months", help="Also adjust every other month that was issued.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Stop unless all of the review is acknowledged.")
    ] = False,
    reason: ReasonOption = None,
    by: ByOption = None,
) -> None:
    """Issue a month's statements and bills. Run again, it issues adjustments, or nothing."""
    from balancing.documents.issue_files import issue_files
    from balancing.documents.output_folder import write_folder
    from balancing.documents.settlement_files import settlement_files
    from balancing.documents.summary import summary
    from balancing.services.admin.sending_switch import NOT_SENT
    from balancing.services.closing.review import require_acknowledged, review
    from balancing.services.settlement.issuing import issue_month, issued_months, months_to_revisit
    from balancing.store.database import open_database

    folder = read_folder(tariffs)
    _require_writable(out)
    reports, reviews = {}, {}
    with progress(f"Issuing {month}") as step, open_database(create=False) as db:
        ctx = recording(books_context(db), folder, operator(by), needed=True)
        book, months = ctx.book, sorted({month, *(issued_months(db) if all_months else ())})

        def look_over(settlement: "Settlement") -> None:
            reviews[settlement.month] = review(ctx, settlement, months)
            if strict:
                require_acknowledged(settlement.month, reviews[settlement.month].items)

        try:
            for each in months:  # each in a run of its own
                reports[each] = issue_month(
                    db,
                    book,
                    each,
                    stamp(by, reason),
                    estimate=estimate,
                    step=step,
                    review=look_over,
                )
        except CitygateError:
            for report in reports.values():
                say(_outcome(report))
            if strict and each in reviews:
                show_review(each, reviews[each].items)
                say(f"To acknowledge items, run: citygate review --month {each} KEY...")
            raise
        settlement = reports[month].settlement
        step(f"Writing {out}")
        files = issue_files((report.issue, report.adjustments) for report in reports.values())
        try:
            write_folder(
                out, settlement_files(settlement) | files | {"review.csv": reviews[month].every}
            )
        except BadInput as error:
            raise CitygateError(f"{month} was issued, but {error}") from error
        # Issuing a month changes how it stands, and the next, which carries from it.
        touched = {*months, *(each + 1 for each in months)} - {month}
        revisit = reviews[month].revisit | months_to_revisit(db, book, touched)
    typer.echo(summary(settlement))
    for each, report in reports.items():
        show_review(each, reviews[each].items)
        say(_outcome(report))
        if report.mailing in NOT_SENT:
            say(f"Its invoices are not sent, because {NOT_SENT[report.mailing]}.")
        elif report.mailing:
            say("Its invoices are queued, and the server will send them.")
        for entry in report.moved_debts:
            way = "to the customers from" if entry.amount < 0 else "back to"
            debt = f"{dollars(abs(entry.amount))} of debt ({entry.reference})"
            say(f"{debt} moved {way} {entry.account}.")
    for other, why in sorted(revisit.items()):
        say(f"{other} may need issuing again: {why}.")
    say(f"Written to {out}")
    if any(report.settlement.holds.height for report in reports.values()):
        raise typer.Exit(HOLDS)


def _outcome(report: "IssueReport") -> str:
    if report.run is None:
        return f"Nothing to issue for {report.settlement.month}."
    counts = report.issue.counts()
    names = {"supplier": "invoice", "customer": "summary bill"}
    issued = ", ".join(
        counted(counts[kind], names.get(kind, kind))
        for kind in ("statement", "bill", "adjustment", *names)
        if kind in counts
    )
    total = dollars(int(report.issue.documents["amount"].sum()))
    return (
        f"Run {report.run.number} issued for {report.settlement.month}: {issued}; {total} in all."
    )


def _require_writable(out: Path) -> None:
    """Issuing cannot be undone, so find out first that its files will have somewhere to go."""
    import tempfile

    try:
        nearest = next(path for path in (out.resolve(), *out.resolve().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise BadInput([Fault(str(out), f"cannot be written: {error.strerror}")]) from error
