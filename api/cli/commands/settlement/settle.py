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

    every, items = None, None
    with progress(f"Settling {month}") as step:
        if folder:
            from balancing.services.settlement.from_files import settle_folder

            settlement = settle_folder(
                folder, load_tariffs(tariffs), month, as_of=as_of, estimate=estimate, step=step
            )
        else:
            from balancing.services.closing.review import review
            from balancing.services.orders.review import with_review_warnings
            from balancing.services.settlement.drafts import draft

            with open_context(tariffs) as ctx:
                settlement = draft(ctx.db, ctx.book, month, as_of=as_of, estimate=estimate)
                every, items = review(ctx, settlement)
                settlement = with_review_warnings(ctx.db, ctx.book, settlement)
        step(f"Writing {out}")
        listed = {} if every is None else {"review.csv": every}
        write_folder(out, settlement_files(settlement) | listed)
    typer.echo(summary(settlement))
    if items is not None:
        show_review(month, items)
    typer.echo(f"Written to {out}")
    if not settlement.holds.is_empty():
        raise typer.Exit(HOLDS)
