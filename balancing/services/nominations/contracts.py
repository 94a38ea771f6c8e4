"""The upstream contracts at a point. Their gas adds up to the point's nomination."""

from collections.abc import Sequence

from balancing.services.nominations.versions import Nomination

Shares = dict[str | None, int]  # contract: gas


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
