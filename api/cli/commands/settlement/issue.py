from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import ByOption, ReasonOption, operator, stamp
from api.cli.options import HOLDS, EstimateOption, MonthOption, OutOption, TariffsOption
from api.cli.progress import progress
from api.cli.tariffs import books_context, read_folder, recording
from api.cli.terminal import say
from balancing.errors import BadInput, CitygateError, Fault
from balancing.units import dollars

if TYPE_CHECKING:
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
    reason: ReasonOption = None,
    by: ByOption = None,
) -> None:
    """Issue a month's statements and bills. Run again, it issues adjustments, or nothing."""
    from balancing.documents.issue_files import issue_files
    from balancing.documents.output_folder import write_folder
    from balancing.documents.settlement_files import settlement_files
    from balancing.documents.summary import summary
    from balancing.services.receivables.shared_debts import shared_debts
    from balancing.services.settlement.issuing import issue_months, months_to_revisit
    from balancing.store.database import open_database

    folder = read_folder(tariffs)
    _require_writable(out)
    with progress(f"Issuing {month}") as step, open_database(create=False) as db:
        book = recording(books_context(db), folder, operator(by)).book
        reports = issue_months(
            db, book, month, stamp(by, reason), estimate=estimate, others=all_months, step=step
        )
        settlement = reports[month].settlement
        step(f"Writing {out}")
        files = issue_files((report.issue, report.adjustments) for report in reports.values())
        try:
            write_folder(out, settlement_files(settlement) | files)
        except BadInput as error:
            raise CitygateError(f"{month} was issued, but {error}") from error
        revisit = months_to_revisit(db, book)
        with db.read() as session:
            overshared = [debt.warning for debt in shared_debts(session) if debt.warning]
    typer.echo(summary(settlement))
    for report in reports.values():
        say(_outcome(report))
        for entry in report.moved_debts:
            way = "to the customers from" if entry.amount < 0 else "back to"
            debt = f"{dollars(abs(entry.amount))} of debt ({entry.reference})"
            say(f"{debt} moved {way} {entry.account}.")
    for warning in overshared:
        say(warning)
    for other, why in revisit.items():
        if other != month:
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
        f"{counts[kind]:,} {names.get(kind, kind)}{'s' * (counts[kind] > 1)}"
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
