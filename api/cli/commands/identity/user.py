"""`citygate user`: who may use the API and the portal."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.books import open_context
from api.cli.terminal import say, show_table

if TYPE_CHECKING:
    from balancing.services.core.context import Context

app = typer.Typer(name="user", help="Manage users, passwords and tokens.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(help="The user's name.")]


class RoleName(StrEnum):
    supplier = "supplier"
    control = "control"
    settlement = "settlement"
    customer = "customer"
    admin = "admin"


class AccessName(StrEnum):
    full = "full"
    read_only = "read_only"
    manage_users = "manage_users"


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
    email: Annotated[str | None, typer.Option(help="For invitations and resets.")] = None,
    invite: Annotated[bool, typer.Option("--invite", help="Let them choose a password.")] = False,
    access: Annotated[AccessName, typer.Option(help="For a supplier's user.")] = AccessName.full,
) -> None:
    """Add a user."""
    from balancing.services.identity.tokens import make_token
    from balancing.services.identity.users import COMMAND_LINE, add_user

    if invite and (token or password):
        raise typer.BadParameter("An invitation would end that token or replace that password.")
    customer = customer or (name if role is RoleName.customer else None)
    secret = _ask_password() if password else None
    with open_context(create=True) as ctx:
        scope = {"supplier": supplier, "customer": customer, "password": secret}
        add_user(ctx, COMMAND_LINE, name, role.value, email=email, access=access.value, **scope)
        party = supplier or customer
        typer.echo(f"Added {name} as {role}{f' for {party}' if party else ''}.", err=True)
        if token:
            _show(make_token(ctx, COMMAND_LINE, name).token)
        elif invite:
            _invite(ctx, name)
        elif not password:
            typer.echo("They need `citygate user invite`, `password` or `token`.", err=True)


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
                f"{token.id}{' (on hold)' * token.held}"
                for token in list_tokens(ctx, COMMAND_LINE, user.name, ALL_ROWS).items
                if not token.revoked_at and not (token.expires_at and token.expires_at <= ctx.now())
            ]
            password = "provider" if user.single_sign_on else "set" if user.has_password else "none"
            state = ["disabled" if user.disabled else "on hold" if user.held else "active"]
            state += [user.access] * (user.access != "full")
            state += ["second factor"] * user.has_second_factor
            party, tokens = user.supplier or user.customer, ", ".join(working) or "none"
            rows.append((user.name, user.role, party, password, tokens, ", ".join(state)))
    show_table(("Name", "Role", "For", "Password", "Tokens", "State"), rows)


@app.command("password")
def password_(name: Name) -> None:
    """Set a user's password, from a prompt or standard input. Their sign-ins and tokens end."""
    from balancing.services.identity.resets import set_password
    from balancing.services.identity.users import COMMAND_LINE, get_user

    with open_context() as ctx:
        get_user(ctx, COMMAND_LINE, name)
        ended = set_password(ctx, COMMAND_LINE, name, _ask_password())
    typer.echo(f"Set the password of {name}. That ended {ended}.")


@app.command("invite")
def invite_(name: Name) -> None:
    """E-mail a user a link that sets their password. If it cannot be sent, print it."""
    with open_context() as ctx:
        _invite(ctx, name)


@app.command("email")
def email_(
    name: Name, address: Annotated[str, typer.Argument(help='Give "" to remove it.')]
) -> None:
    """Set where a user's invitations and password resets go."""
    from balancing.services.identity.users import COMMAND_LINE, set_email

    with open_context() as ctx:
        set_email(ctx, COMMAND_LINE, name, address or None)
    typer.echo(f"The e-mail address of {name} is {address or 'removed'}.")


@app.command("access")
def access_(name: Name, access: AccessName) -> None:
    """Make a supplier's user read-only, or the admin of that supplier's users."""
    from balancing.services.identity.users import COMMAND_LINE, set_access

    with open_context() as ctx:
        set_access(ctx, COMMAND_LINE, name, access.value)
    typer.echo(f"The access of {name} is {access}.")


@app.command("reset-second-factor")
def reset_second_factor_(name: Name) -> None:
    """Remove the second factor of a user who has lost their phone."""
    from balancing.services.identity.second_factor import reset_second_factor
    from balancing.services.identity.users import COMMAND_LINE

    with open_context() as ctx:
        reset_second_factor(ctx, COMMAND_LINE, name)
    typer.echo(f"Removed the second factor of {name}, and ended their sign-ins.")


@app.command("require-second-factor")
def require_second_factor_(
    roles: Annotated[list[RoleName] | None, typer.Argument(help="These and no others.")] = None,
    none: Annotated[bool, typer.Option("--none", help="Require it of no role.")] = False,
) -> None:
    """Set the roles that must have a second factor. With no argument, show them."""
    from balancing.services.identity.policy import get_policy, require_second_factor
    from balancing.services.identity.users import COMMAND_LINE

    if roles and none:
        raise typer.BadParameter("Give roles or --none, and not both.")
    with open_context() as ctx:
        if roles or none:
            require_second_factor(ctx, COMMAND_LINE, [role.value for role in roles or ()])
        required = get_policy(ctx, COMMAND_LINE).second_factor_roles
    typer.echo(f"Roles that must have a second factor: {', '.join(required) or 'none'}.")


@app.command("trust")
def trust_(
    names: Annotated[list[str] | None, typer.Argument(help="The users' names.")] = None,
    everyone: Annotated[bool, typer.Option("--all", help="Every user.")] = False,
) -> None:
    """After a restore, let passwords and API tokens from the backup work again."""
    from balancing.services.identity.restoring import trust
    from balancing.services.identity.users import COMMAND_LINE
    from balancing.words import counted

    if bool(names) == everyone:
        raise typer.BadParameter("Give names or --all.")
    with open_context() as ctx:
        users, tokens = trust(ctx, COMMAND_LINE, names or None)
    typer.echo(f"Lifted the hold on {counted(users, 'user')} and {counted(tokens, 'API token')}.")


@app.command("token")
def token_(
    name: Name, label: Annotated[str, typer.Option(help="What the token is for.")] = ""
) -> None:
    """Print a new API token for a user."""
    from balancing.services.identity.tokens import make_token
    from balancing.services.identity.users import COMMAND_LINE

    with open_context() as ctx:
        made = make_token(ctx, COMMAND_LINE, name, label)
    if made.expires_at:
        typer.echo(
            f"{name} uses single sign-on, so it expires on {made.expires_at.date()}.", err=True
        )
    _show(made.token)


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


def _invite(ctx: "Context", name: str) -> None:
    from balancing.services.identity.resets import invite
    from balancing.services.identity.users import COMMAND_LINE

    made = invite(ctx, COMMAND_LINE, name)
    if made.link is None:
        say(f"Sent {name} a link, at {made.sent_to}.")
        return
    where = ", after the portal's address" if made.link.startswith("/") else ""
    until = f"It works once, until {made.expires_at:%Y-%m-%d %H:%M} UTC."
    typer.echo(f"{made.not_sent} Hand this link to {name} yourself{where}. {until}", err=True)
    typer.echo(made.link)


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _show(token: str) -> None:
    typer.echo("Keep this token: it cannot be shown again.", err=True)
    typer.echo(token)
