from typing import Annotated

import typer

from api.cli.books import ByOption, open_context, operator
from api.cli.options import EstimateOption, MonthOption, TariffsOption
from api.cli.progress import progress
from api.cli.review_text import show_review

app = typer.Typer()


@app.command()
def review(
    month: MonthOption,
    keys: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY]...", help="Items to acknowledge, by the keys in the list."),
    ] = None,
    tariffs: TariffsOption = None,
    estimate: EstimateOption = False,
    by: ByOption = None,
) -> None:
    """List what to look at before issuing a month, and acknowledge the items that you name."""
    from balancing.rules.closing.review import to_acknowledge
    from balancing.services.closing import review as reviews
    from balancing.services.settlement.drafts import draft

    with progress(f"Settling {month}"), open_context(tariffs) as ctx:
        found = reviews.review(ctx, draft(ctx.db, ctx.book, month, estimate=estimate))
        items = found.items
        if keys:
            reviews.acknowledge(ctx, operator(by), month, items, keys)
            items = reviews.with_acknowledgements(ctx, month, to_acknowledge(found.every))
    show_review(month, items)
