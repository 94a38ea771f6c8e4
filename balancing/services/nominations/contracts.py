"""The upstream contracts at a point. Their gas adds up to the point's nomination."""

import hashlib
from collections.abc import Sequence

from balancing.services.nominations.versions import Nomination

Shares = dict[str | None, int]  # contract: gas
NOT_NOMINATED = "none"  # the version of a point that has no nomination


def shares_of(total: int, versions: Sequence[Nomination]) -> Shares:
    """The latest contracts that make up a point's gas. `versions` are its own, oldest first.

    A figure that they do not make up was imported, and is under no contract.
    """
    shares: Shares = {}
    for one in reversed(versions):
        shares.setdefault(one.contract, one.dth)
        if sum(shares.values()) == total:
            return dict(reversed(shares.items()))
    return {None: total}


def carried(standing: Shares, sent: Shares) -> Shares:
    """What stands beside the contracts that were sent. With none named, a figure is the whole."""
    if set(standing) == {None} or set(sent) == {None}:
        return {}
    return {contract: gas for contract, gas in standing.items() if contract not in sent}


def version_of(shares: Shares) -> str:
    """A short name for a point's gas by contract, by which a sender says what it last saw."""
    if not shares:
        return NOT_NOMINATED
    gas = sorted((contract or "", dth) for contract, dth in shares.items() if dth)
    return hashlib.sha256(repr(gas).encode()).hexdigest()[:12]
