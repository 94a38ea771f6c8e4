from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="Such as citygate-backup.zip.")]) -> None:
    """Copy the whole database, as of one moment, to a file. It can stay in use meanwhile."""
    from balancing.store.backup import back_up
    from balancing.store.database import open_database
    from balancing.store.encryption import key_state

    with progress("Backing up"), open_database(create=False) as db:
        counts = back_up(db, file, datetime.now(UTC))
        with db.read() as session:
            key = key_state(session)
    say(f"Backed up {sum(counts.values()):,} rows of {len(counts)} tables from {db} to {file}")
    if key.secrets:
        say(f"Its secrets need the key in {key.where}. Keep a copy of that apart from the backup.")
