"""The codes of a second factor: an authenticator app's (RFC 6238), and one-use recovery codes."""

import base64
import hmac
import logging
import re
import secrets
from datetime import datetime

import pyotp
from sqlmodel import Session

from balancing.services.identity.credentials import digest, end, use_up
from balancing.store.encryption import decrypt
from balancing.store.keys import KeyFault
from balancing.store.tables.access import Token, User

RECOVERY_CODES = 10
SEED = re.compile("[A-Z2-7]{32}")


def new_seed() -> str:
    return pyotp.random_base32()


def app_address(seed: str, name: str, issuer: str) -> str:
    """What the QR code holds. A colon would split the issuer from the name."""
    return pyotp.TOTP(seed).provisioning_uri(name, issuer_name=issuer.replace(":", " "))


def is_from_app(code: str) -> bool:
    return bool(re.fullmatch("[0-9]{6}", _bare(code)))


def step_of(seed: str, code: str, now: datetime) -> int | None:
    """The half minute that a code is for. A phone's clock may be one out."""
    app, code = pyotp.TOTP(seed), _bare(code)
    step = app.timecode(now)
    near = (step + 1, step, step - 1) if is_from_app(code) else ()
    return next((one for one in near if hmac.compare_digest(app.generate_otp(one), code)), None)


def take_code(session: Session, user: User, code: str, now: datetime) -> str | None:
    """What kind of code it was, if it is right and unused. The user's row must be locked."""
    if not is_from_app(code):  # a recovery code needs no encryption key
        is_used = use_up(session, _recovery_secret(user.name, code), now, "recovery")
        return "recovery code" if is_used else None
    try:
        step = step_of(decrypt(session, user.totp_seed), code, now) if user.totp_seed else None
    except KeyFault as error:
        logging.getLogger("citygate.sign_in").error("A code cannot be checked. %s", error)
        raise KeyFault(
            "This server lacks the key to check your app's codes, so use a recovery code. Tell "
            "an admin."
        ) from None
    if step is None or step <= (user.totp_step or 0):
        return None
    user.totp_step = step
    return "app code"


def new_recovery_codes(session: Session, name: str, now: datetime) -> list[str]:
    """In place of the user's old ones."""
    end(session, now, name, "recovery")
    made = [base64.b32encode(secrets.token_bytes(15)).decode() for _ in range(RECOVERY_CODES)]
    for code in made:
        sha256 = digest(_recovery_secret(name, code))
        session.add(Token(user=name, kind="recovery", sha256=sha256, made_at=now))
    return ["-".join(re.findall("....", code.lower())) for code in made]


def _recovery_secret(name: str, code: str) -> str:
    return f"{name}:{_bare(code)}"


def _bare(code: str) -> str:
    return re.sub(r"[\s-]", "", code).upper()
