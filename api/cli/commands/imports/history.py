from typing import Annotated

import typer

from api.cli.books import open_context, operator, parse_pairs
from api.cli.terminal import say, show_table

app = typer.Typer()


@app.command()
def history(
    table: Annotated[str | None, typer.Argument(help="Such as reads.")] = None,
    key: Annotated[
        list[str] | None, typer.Argument(help="COLUMN=VALUE for some or all of its key.")
    ] = None,
) -> None:
    """Show every version of some facts, with who recorded it; or, with no table, the imports."""
    from balancing.documents.input_files import as_text
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.imports.history import fact_history, list_imports

    with open_context() as ctx:
        if table is None:
            imports = (
                (
                    each.number,
                    f"{each.at:%Y-%m-%d %H:%M}",
                    each.by,
                    "withdrawn" if each.withdrawn else "",
                    ", ".join(each.files),
                )
                for each in list_imports(ctx, operator(), ALL_ROWS).items
            )
            show_table((">Import", "When (UTC)", "By", "", "Files"), imports)
            return
        if not key:
            raise typer.BadParameter("say which rows, as in meter=0100")
        versions = fact_history(ctx.db, table, parse_pairs(key))
    if versions.is_empty():
        say(f"No row of {table} has ever had that key.")
        return
    values = as_text(table, versions)
    rows = (
        (
            *row,
            "withdrawn" if version["withdrawn"] or version["batch_withdrawn"] else "",
            f"{version['recorded_at']:%Y-%m-%d %H:%M}",
            version["recorded_by"],
            version["file"] and f"{version['file']} row {version['row']}",
            version.get("recorded_reason", version["reason"]),
        )
        for row, version in zip(values.rows(), versions.iter_rows(named=True), strict=True)
    )
    show_table((*values.columns, "", "When (UTC)", "By", "From", "Why"), rows)
