from pathlib import Path
from typing import Annotated

import typer

from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite all that the database holds.")
    ] = False,
) -> None:
    """Put a backup into the database, SQLite or PostgreSQL: all of it, or none."""
    from balancing.store import backup
    from balancing.store.database import open_database

    with progress("Restoring"), open_database(migrate=False) as db:
        counts = backup.restore(db, file, replace=replace)
    say(f"Restored {sum(counts.values()):,} rows of {len(counts)} tables to {db}")
