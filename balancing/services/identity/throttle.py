"""Limits on guessing. Tries are counted in the database, so all processes share them."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlmodel import Session

from balancing.services.core.access import TooMany
from balancing.services.identity.credentials import digest
from balancing.store.database import lock
from balancing.store.tables import table_of
from balancing.store.tables.access import SignInAttempt

_ATTEMPTS = table_of(SignInAttempt)
_SHORT, _LONGEST = timedelta(minutes=15), timedelta(days=1)


@dataclass(frozen=True)
class _Limit:
    most: int
    by: tuple[str, ...]
    window: timedelta = _SHORT


@dataclass(frozen=True)
class Throttle:
    what: str
    limits: tuple[_Limit, ...]

    def count(self, session: Session, name: str, address: str, now: datetime) -> None:
        """Or raise TooMany. Commit it before the try is judged, so that a rush cannot pass."""
        whose = self._whose(name, address)
        lock(session, *(f"sign-in {column}:{value}" for column, value in whose.items()))
        for limit in self.limits:
            recent = sa.select(_ATTEMPTS.c.at).where(_ATTEMPTS.c.at > now - limit.window)
            theirs = recent.filter_by(**{column: whose[column] for column in limit.by})
            query = theirs.order_by(_ATTEMPTS.c.at.desc()).offset(limit.most - 1).limit(1)
            if oldest := session.connection().scalar(query):
                seconds = math.ceil((oldest + limit.window - now).total_seconds())
                minutes = math.ceil(seconds / 60)
                wait = f"{minutes} min" if minutes <= 120 else f"{math.ceil(minutes / 60)} hours"
                raise TooMany(
                    f"There have been too many {self.what}. Try again in {wait}.", seconds
                )
        session.add(SignInAttempt(name=whose["name"], address=whose["address"], at=now))

    def forget(self, session: Session, name: str, address: str | None = None) -> None:
        whose = self._whose(name, address or "")
        if address is None:
            del whose["address"]
        session.connection().execute(_ATTEMPTS.delete().filter_by(**whose))

    def _whose(self, name: str, address: str) -> dict[str, str]:
        """The name is hashed, since people type their password in its box."""
        return {"name": digest(f"{self.what}:{name}"), "address": f"{self.what}:{address}"}


_NAME, _ADDRESS = ("name",), ("address",)
# One address cannot use up all of a name's tries.
PASSWORDS = Throttle(
    "wrong passwords", (_Limit(5, _NAME + _ADDRESS), _Limit(20, _NAME), _Limit(50, _ADDRESS))
)
# Whoever guesses codes has the password already, and six digits need a limit for the day too.
CODES = Throttle("wrong codes", (_Limit(20, _NAME, _LONGEST), _Limit(5, _NAME)))
RESETS = Throttle("requests for a link", (_Limit(3, _NAME), _Limit(20, _ADDRESS)))
INVITATIONS = Throttle("invitations", (_Limit(100, _NAME, _LONGEST),))
SIGN_ONS = Throttle("failed sign-ons", (_Limit(50, _ADDRESS),))


def forget_old_tries(session: Session, now: datetime) -> None:
    session.connection().execute(_ATTEMPTS.delete().where(_ATTEMPTS.c.at < now - _LONGEST))
