"""A user's second factor. Setting one up ends their other sign-ins, so none is left without it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa
from sqlmodel import Session

from balancing.errors import Refused
from balancing.services.core.access import Caller, NotSignedIn, require_lasting
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.core.paging import count
from balancing.services.core.settings import letterhead
from balancing.services.identity import codes, throttle
from balancing.services.identity.credentials import (
    SIGN_INS,
    TOKENS,
    caller_of,
    end,
    holder,
    provider_checks_second_factor,
    use_up,
    working,
)
from balancing.services.identity.reach import managed_user
from balancing.services.identity.sign_in import SignIn, begin, confirm_password
from balancing.store.encryption import encrypt
from balancing.store.tables.access import SecondFactorRole, User

_WRONG = (
    "That code is wrong, or has been used. Wait for the app's next one, or use a recovery code."
)
_TOO_LATE = "That took too long. Sign in again."


@dataclass(frozen=True)
class SecondFactor:
    is_on: bool
    is_required: bool
    recovery_codes: int  # not yet used
    has_password: bool  # a change then asks for it


@dataclass(frozen=True)
class Proof:
    """What a change to one's own second factor asks for. `code` is of the one that is on now."""

    password: str = ""
    code: str = ""
    address: str = ""


def get_second_factor(ctx: Context, caller: Caller) -> SecondFactor:
    unused = sa.select(TOKENS).where(TOKENS.c.user == caller.name, working(ctx.now(), "recovery"))
    with ctx.db.read() as session:
        user = session.get_one(User, caller.name)
        is_on, has_password = user.totp_seed is not None, user.password_hash is not None
        return SecondFactor(
            is_on, _is_required(session, user), count(session, unused), has_password
        )


def offer(ctx: Context, caller: Caller, seed: str = "") -> tuple[str, str]:
    """A seed, new unless one is given, and what its QR code holds. Nothing is stored."""
    seed = seed if codes.SEED.fullmatch(seed) else codes.new_seed()
    return seed, codes.app_address(
        seed, caller.name, f"Citygate, {letterhead(ctx.db).utility_name}"
    )


def set_up(
    ctx: Context, caller: Caller, proof: Proof, seed: str, new_code: str, keep: str = ""
) -> list[str]:
    """A first phone, or a new one. Gives the recovery codes. `keep` is the sign-in that stays."""
    step = codes.step_of(seed, new_code, ctx.now()) if codes.SEED.fullmatch(seed) else None
    if step is None:
        cause = "That is not the app's code. Try its next one, and check the phone's clock."
        raise Refused("wrong_new_code", cause)
    with _proven(ctx, caller, proof) as (session, user):
        user.totp_seed, user.totp_step = encrypt(session, seed), step
        end(session, ctx.now(), user.name, *SIGN_INS, keep=keep)
        audit(session, caller, ctx.now(), "second_factor.set_up", user.name)
        return codes.new_recovery_codes(session, user.name, ctx.now())


def renew_recovery_codes(ctx: Context, caller: Caller, proof: Proof) -> list[str]:
    with _proven(ctx, caller, proof) as (session, user):
        _require_on(user)
        audit(session, caller, ctx.now(), "second_factor.recovery_codes", user.name)
        return codes.new_recovery_codes(session, user.name, ctx.now())


def turn_off(ctx: Context, caller: Caller, proof: Proof) -> None:
    if get_second_factor(ctx, caller).is_required:
        raise Refused("second_factor_required", "Your role must have a second factor.")
    with _proven(ctx, caller, proof) as (session, user):
        _remove(session, ctx, caller, user, "second_factor.turn_off")


def reset_second_factor(ctx: Context, caller: Caller, name: str) -> None:
    """For a lost phone. It ends the user's sign-ins, since one may be open on that phone."""
    with ctx.db.write() as session:
        user = managed_user(session, caller, name)
        require_lasting(caller, "reset a second factor")
        if caller.name == name:
            raise Refused("own_access", "Another admin must reset your second factor.")
        _remove(session, ctx, caller, user, "second_factor.reset")
        end(session, ctx.now(), name, *SIGN_INS)
        throttle.CODES.forget(session, name)


def waits_for_code(ctx: Context, secret: str) -> bool:
    with ctx.db.read() as session:
        return holder(session, secret, ctx.now(), "pending") is not None


def finish_sign_in(ctx: Context, secret: str, code: str, address: str = "") -> SignIn:
    """Raises NotSignedIn if the sign-in must start again."""
    with ctx.db.read() as session:
        if (waiting := holder(session, secret, ctx.now(), "pending")) is None:
            raise NotSignedIn(_TOO_LATE)
        name = waiting.name
    with _with_code(ctx, name, code, address) as (session, user, by):
        if not use_up(session, secret, ctx.now(), "pending"):
            raise NotSignedIn(_TOO_LATE)
        return begin(session, user, ctx.now(), address, by, has_code=True)


@contextmanager
def _proven(ctx: Context, caller: Caller, proof: Proof) -> Iterator[tuple[Session, User]]:
    state = get_second_factor(ctx, caller)
    if state.has_password:
        confirm_password(ctx, caller, proof.password, proof.address)
    if state.is_on:
        with _with_code(ctx, caller.name, proof.code, proof.address) as (session, user, _):
            yield session, user
        return
    with ctx.db.write() as session:
        user = session.get_one(User, caller.name, with_for_update=True)
        if user.totp_seed:  # in another browser, a moment ago
            raise Refused("wrong_code", _WRONG)
        yield session, user


@contextmanager
def _with_code(
    ctx: Context, name: str, code: str, address: str
) -> Iterator[tuple[Session, User, str]]:
    """A write that has used up a right code. A wrong one is counted, and that is committed."""
    with ctx.db.write() as session:
        throttle.CODES.count(session, name, address, ctx.now())
        user = session.get_one(User, name, with_for_update=True)
        if by := codes.take_code(session, user, code, ctx.now()):
            throttle.CODES.forget(session, name)
            yield session, user, by
            return
        audit(session, caller_of(user), ctx.now(), "user.wrong_code", name, address=address or None)
    raise Refused("wrong_code", _WRONG)


def _is_required(session: Session, user: User) -> bool:
    is_listed = session.get(SecondFactorRole, user.role) is not None
    return is_listed and not provider_checks_second_factor(user.issuer)


def _require_on(user: User) -> None:
    if user.totp_seed is None:
        raise Refused("no_second_factor", f"{user.name} has no second factor.")


def _remove(session: Session, ctx: Context, caller: Caller, user: User, action: str) -> None:
    _require_on(user)
    user.totp_seed = user.totp_step = None
    end(session, ctx.now(), user.name, "recovery")
    audit(session, caller, ctx.now(), action, user.name)
