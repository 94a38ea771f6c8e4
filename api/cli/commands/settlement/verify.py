import typer

from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()
DIFFERS = 1


@app.command()
def verify() -> None:
    """Work out again all that was issued, from the inputs as they stood. Exit 1 if it differs."""
    from balancing.services.settlement import verification
    from balancing.store.database import open_database

    with progress("Verifying") as step, open_database(create=False) as db:
        result = verification.verify(db, step)
    for fault in result.faults:
        say(fault)
    if result.faults:
        say(f"The books do not verify. Differences: {len(result.faults):,}")
        raise typer.Exit(DIFFERS)
    say(
        f"The books verify. Runs: {result.runs:,}; documents: {result.documents:,};"
        f" ledger entries: {result.entries:,}."
    )
