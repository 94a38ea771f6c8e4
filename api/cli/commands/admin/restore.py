from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from api.cli.books import operator
from api.cli.progress import progress
from api.cli.terminal import say

app = typer.Typer()


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite all that the database holds.")
    ] = False,
    hold: Annotated[
        bool, typer.Option("--hold", help="Let no user or API token in until you trust it.")
    ] = False,
) -> None:
    """Put a backup into the database, SQLite or PostgreSQL: all of it, or none.

    It says what becomes of the access that was taken away after the backup was made.
    """
    from balancing.services.identity.restoring import restore_books
    from balancing.store.database import open_database
    from balancing.words import counted

    with progress("Restoring"), open_database(migrate=False) as db:
        done = restore_books(db, operator(), file, datetime.now(UTC), replace=replace, hold=hold)
    say(f"Restored {sum(done.rows.values()):,} rows of {len(done.rows)} tables to {db}")
    if done.users:
        say("Every sign-in, invitation and password link has ended.")
    if done.users and done.is_vouched_for:
        say(
            "The backup's users keep the passwords, roles and second factors that they had just "
            "before this restore, and disabled ones stay so. Of its API tokens, "
            f"{done.revoked_tokens:,} had been revoked since, and stay so. Newer users and tokens "
            "are gone."
        )
    elif done.users and not hold:
        say(
            f"Warning: {counted(done.users, 'user')} and "
            f"{counted(done.working_tokens, 'API token')} are as they were when the backup was "
            "made. A token that was revoked since works again, and so does a password that was "
            "changed or a user who was disabled. Take those away again now. If you do not know "
            "which they are, restore again with --replace --hold."
        )
    if done.held_users or done.held_tokens:
        say(
            f"On hold, and not working: {counted(done.held_users, 'user')} and "
            f"{counted(done.held_tokens, 'API token')}. The backup cannot know what was revoked, "
            "changed or disabled after it was made."
        )
        say("  citygate user password NAME   lets a user back in with a new password")
        say("  citygate user trust NAME      lets their old password and tokens work again")
        say("  citygate user trust --all     does so for all; first redo what was taken away")
    if done.key_fault:
        say(f"Warning: {done.key_fault}")
