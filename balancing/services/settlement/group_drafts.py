"""Some groups' draft statements. Pages ask for the same ones again and again, so they are kept."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import polars as pl

from balancing.facts import TABLES
from balancing.gasday import Month
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.settlement.drafts import load_inputs
from balancing.store.runs import issued_carry, issued_runs


@dataclass(frozen=True)
class GroupDraft:
    """These frames of a `Settlement`."""

    statements: pl.DataFrame
    balances: pl.DataFrame
    positions: pl.DataFrame
    holds: pl.DataFrame
    banks: pl.DataFrame


def group_draft(
    ctx: Context,
    groups: Collection[str],
    month: Month,
    as_of: date | None = None,
    *,
    estimate: bool = True,
) -> GroupDraft:
    def work() -> GroupDraft:
        settled = load_inputs(
            session,
            ctx.book,
            month,
            carry=issued_carry(session),
            as_of=as_of,
            estimate=estimate,
            groups=groups,
            meters=(),
        ).settle(as_of)
        return GroupDraft(
            settled.statements,
            settled.balances,
            settled.positions,
            settled.supplier_holds,
            settled.banks,
        )

    with ctx.db.read() as session:
        issued = set(session.connection().scalars(issued_runs()))
        depends_on = DependsOn(tuple(TABLES), as_of or month.last_day, given=issued)
        name = ("draft", frozenset(groups), month, as_of, estimate)
        return cached(ctx, session, name, depends_on, work)
