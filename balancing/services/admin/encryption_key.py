"""The key that encrypts the books' secrets: checking it, changing it, and losing it."""

from balancing.errors import Refused
from balancing.services.core.access import ADMIN, Caller, require
from balancing.services.core.audit import audit
from balancing.services.core.context import Context
from balancing.services.identity.credentials import SIGN_INS, end
from balancing.store import encryption
from balancing.store.encryption import KeyState
from balancing.store.keys import SETTING, Keys

_TO_DO = {
    "contacts": "Set the webhooks of these contacts again, and give out the new secrets: {}.",
    "users": "These users are signed out, and must set up their second factor again: {}.",
    "settings": "Enter the mail password again under Set-up.",
    "signing_keys": "The links in notices that were already sent no longer acknowledge them.",
}


def key_status(ctx: Context, caller: Caller) -> KeyState:
    require(caller, ADMIN)
    with ctx.db.read() as session:
        return encryption.key_state(session)


def rotate_key(ctx: Context, caller: Caller) -> KeyState:
    require(caller, ADMIN)
    in_file = Keys(ctx.db.engine.url).in_file
    with ctx.db.write() as session:
        if not (encryption.rotate(session, make_key=in_file) or in_file):
            raise Refused(
                "no_new_key",
                f"No secret needs a change. To change the key, set {SETTING} to the new key, a "
                "comma and the old key on every server, and then run this again.",
            )
        state = encryption.key_state(session)
        audit(session, caller, ctx.now(), "key.rotate", state.key_ids[0])
    ctx.db.scrub(*encryption.TABLES)
    return state


def give_up_secrets(ctx: Context, caller: Caller) -> list[str]:
    """Those that no key here can read. Gives what must be done next."""
    require(caller, ADMIN)
    with ctx.db.write() as session:
        lost = encryption.forget_unreadable(session)
        for name in lost.get("users", ()):
            end(session, ctx.now(), name, *SIGN_INS, "recovery")
        named = {table: ", ".join(map(str, rows)) for table, rows in lost.items()}
        audit(session, caller, ctx.now(), "key.reset", "secrets", **named)
    return [_TO_DO[table].format(rows) for table, rows in named.items()]
