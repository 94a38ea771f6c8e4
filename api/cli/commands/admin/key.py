"""`citygate key`: the key that encrypts the secrets in the books."""

from typing import Annotated

import typer

from api.cli.books import open_context, operator
from api.cli.terminal import say, show_table

app = typer.Typer(name="key", help="Check or change the encryption key.", no_args_is_help=True)


@app.command()
def status() -> None:
    """Say where the key is and what it encrypts. It fails if a secret cannot be read."""
    from balancing.errors import CitygateError
    from balancing.services.admin.encryption_key import key_status

    with open_context() as ctx:
        state = key_status(ctx, operator())
    if state.key_ids:
        say(f"The keys in {state.where}, newest first, have the ids {', '.join(state.key_ids)}.")
    else:
        say(f"There is no key in {state.where}.")
    if state.secrets:
        rows = [(what, key or "not encrypted", n) for (what, key), n in state.secrets.items()]
        show_table(("Secret", "Key", ">Count"), rows)
    else:
        say("The books hold no secret yet.")
    if state.fault:
        raise CitygateError(state.fault)


@app.command()
def rotate() -> None:
    """Encrypt every secret with a new key.

    A key file gets a new first line. With CITYGATE_SECRET_KEY, first set it to NEW,OLD everywhere.
    """
    from balancing.services.admin.encryption_key import rotate_key

    with open_context() as ctx:
        state = rotate_key(ctx, operator())
    say(f"Every secret is now encrypted with the key {state.key_ids[0]}, from {state.where}.")
    say("Give it to every server, and keep a copy. Older backups still need the older keys.")


@app.command()
def reset(
    yes: Annotated[bool, typer.Option("--yes", help="The key is lost for good.")] = False,
) -> None:
    """Give up the secrets whose key is lost, so that new ones can be made."""
    from balancing.errors import CitygateError
    from balancing.services.admin.encryption_key import give_up_secrets, key_status

    with open_context() as ctx:
        if not key_status(ctx, operator()).fault:
            say("Every secret can be read, so nothing was changed.")
        elif not yes:
            raise CitygateError(
                "This cannot be undone. `citygate key status` lists the secrets. If their key is "
                "lost for good, run this again with --yes."
            )
        else:
            for line in give_up_secrets(ctx, operator()):
                say(line)
