import typer

from api.cli.books import open_context
from api.cli.options import (
    HOLDS,
    AsOfOption,
    EstimateOption,
    FolderArgument,
    MonthOption,
    OutOption,
    TariffsOption,
)
from api.cli.progress import progress
from api.cli.review_text import show_review

app = typer.Typer()


@app.command()
def settle(
    month: MonthOption,
    out: OutOption,
    folder: FolderArgument = None,
    tariffs: TariffsOption = None,
    as_of: AsOfOption = None,
    estimate: EstimateOption = False,
) -> None:
    """Work out a month's supplier statements and customer bills."""
    from balancing.documents.output_folder import write_folder
    from balancing.documents.settlement_files import settlement_files
    from balancing.documents.summary import summary
    from balancing.tariff.files import load_tariffs

    reviewed = None
    with progress(f"Settling {month}") as step:
        if folder:
            from balancing.services.settlement.from_files import settle_folder

            settlement = settle_folder(
                folder, load_tariffs(tariffs), month, as_of=as_of, estimate=estimate, step=step
            )
        else:
            from balancing.services.closing.review import review
            from balancing.services.settlement.drafts import draft

            with open_context(tariffs) as ctx:
                reviewed = review(
                    ctx, draft(ctx.db, ctx.book, month, as_of=as_of, estimate=estimate)
                )
                settlement = reviewed.settlement
        step(f"Writing {out}")
        listed = {"review.csv": reviewed.every} if reviewed else {}
        write_folder(out, settlement_files(settlement) | listed)
    typer.echo(summary(settlement))
    if reviewed:
        show_review(month, reviewed.items)
    typer.echo(f"Written to {out}")
    if not settlement.holds.is_empty():
        raise typer.Exit(HOLDS)
