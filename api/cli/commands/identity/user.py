"""`citygate user`: who may use the API and the portal."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from api.cli.books import open_context
from api.cli.terminal import show_table

app = typer.Typer(name="user", help="Manage users, passwords and tokens.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The user's name.")]


class RoleName(StrEnum):
    supplier = "supplier"
    control = "control"
    settlement = "settlement"
    customer = "customer"
    admin = "admin"


@app.command()
def add(
    name: Name,
    role: Annotated[RoleName, typer.Option(help="What the user may do.")],
    supplier: Annotated[str | None, typer.Option(help="The supplier that they act for.")] = None,
    customer: Annotated[
        str | None, typer.Option(help="The customer that they act for; NAME if left out.")
    ] = None,
    token: Annotated[bool, typer.Option("--token", help="Print an API token.")] = False,
    password: Annotated[bool, typer.Option("--password", help="Ask for a password.")] = False,
) -> None:
    """Add a user."""
    from balancing.services.identity.tokens import make_token
    from balancing.services.identity.users import COMMAND_LINE, add_user

    customer = customer or (name if role is RoleName.customer else None)
    secret = _ask_password() if password else None
    with open_context(create=True) as ctx:
        scope = {"supplier": supplier, "customer": customer, "password": secret}
        add_user(ctx, COMMAND_LINE, name, role.value, **scope)
        party = supplier or customer
        typer.echo(f"Added {name} as {role}{f' for {party}' if party else ''}.", err=True)
        if token:
            _show(make_token(ctx, COMMAND_LINE, name).token)
        elif not password:
            typer.echo("They need `citygate user password` or `citygate user token`.", err=True)


@app.command("list")
def list_() -> None:
    """List the users and the ids of their working tokens."""
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.identity.tokens import list_tokens
    from balancing.services.identity.users import COMMAND_LINE, list_users

    rows = []
    with open_context() as ctx:
        for user in list_users(ctx, COMMAND_LINE, ALL_ROWS).items:
            working = [
                str(token.id)
                for token in list_tokens(ctx, COMMAND_LINE, user.name, ALL_ROWS).items
                if not token.revoked_at and not (token.expires_at and token.expires_at <= ctx.now())
            ]
            rows.append(
                (
                    *(user.name, user.role, user.supplier or user.customer),
                    *("set" if user.has_password else "none", ", ".join(working) or "none"),
                    "disabled" if user.disabled else "active",
                )
            )
    show_table(("Name", "Role", "For", "Password", "Tokens", "State"), rows)


@app.command("password")
def password_(name: Name) -> None:
    """Set a user's password, from a prompt or from standard input."""
    from balancing.services.identity.users import COMMAND_LINE, get_user, set_password

    with open_context() as ctx:
        get_user(ctx, COMMAND_LINE, name)
        set_password(ctx, COMMAND_LINE, name, _ask_password())
    typer.echo(f"Set the password of {name}.")


@app.command("token")
def token_(
    name: Name, label: Annotated[str, typer.Option(help="What the token is for.")] = ""
) -> None:
    """Print a new API token for a user."""
    from balancing.services.identity.tokens import make_token
    from balancing.services.identity.users import COMMAND_LINE

    with open_context() as ctx:
        _show(make_token(ctx, COMMAND_LINE, name, label).token)


@app.command()
def revoke(
    name: Name,
    token_id: Annotated[
        int | None, typer.Option("--id", min=1, max=2**53, help="Only this token; see `user list`.")
    ] = None,
) -> None:
    """Revoke a user's tokens and sign-ins."""
    from balancing.services.identity.tokens import revoke_tokens
    from balancing.services.identity.users import COMMAND_LINE

    with open_context() as ctx:
        count = revoke_tokens(ctx, COMMAND_LINE, name, token_id)
    typer.echo(f"Revoked {count} of the tokens and sign-ins of {name}.")


@app.command()
def disable(name: Name) -> None:
    """Shut a user out at once, and revoke their tokens."""
    _set_disabled(name, True)


@app.command()
def enable(name: Name) -> None:
    """Let a disabled user back in."""
    _set_disabled(name, False)


def _set_disabled(name: str, disabled: bool) -> None:
    from balancing.services.identity.users import COMMAND_LINE, set_disabled

    with open_context() as ctx:
        set_disabled(ctx, COMMAND_LINE, name, disabled)
    typer.echo(f"{'Disabled' if disabled else 'Enabled'} {name}.")


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _show(token: str) -> None:
    typer.echo("Keep this token: it cannot be shown again.", err=True)
    typer.echo(token)
