"""What the board knows of each group's days: its supply, its expected use and its orders."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from polars import col
from sqlmodel import Session

from balancing.rules.core.terms import by_terms
from balancing.rules.nominations.flows import standing_nominations
from balancing.rules.orders.coverage import forbidden_sides
from balancing.rules.statements.retention import retained
from balancing.services.core.access import Caller, visible_groups
from balancing.services.core.context import Context
from balancing.services.nominations.lookup import pipeline_cuts
from balancing.services.positions.forecasts import Expected
from balancing.services.positions.outlook import bound_groups
from balancing.store.facts import load_table

GroupDay = tuple[str, date]
_KEY = ["group", "gas_day"]


class Supply(NamedTuple):
    nominated: int
    cut: int  # the part of it that the pipeline did not confirm
    left: int  # after that and retention
    by_point: dict[str, tuple[int, int]]  # nominated and cut


class Ofo(NamedTuple):
    order: str
    direction: str
    tolerance_pct: int

    def forbids(self, side: str) -> bool:
        return side in forbidden_sides(self.direction)


@dataclass(frozen=True)
class BoardInputs:
    groups: list[dict[str, Any]]  # those that are settled here, on a tariff of the book
    supply: dict[GroupDay, Supply]  # on the days with a nomination
    ofos: dict[GroupDay, list[Ofo]]  # those that bind the day
    expected: Expected

    @property
    def tariffs(self) -> list[str]:
        return sorted({group["tariff"] for group in self.groups})


def board_inputs(
    ctx: Context,
    session: Session,
    caller: Caller,
    first_day: date,
    last_day: date,
    earlier: timedelta = timedelta(),
) -> BoardInputs:
    """The groups are as on the first day. The supply also covers the days `earlier` than it."""
    groups = [
        group
        for group in visible_groups(session, caller, first_day)
        if group["tariff"] in ctx.book.tariffs and not group["external"]
    ]
    tariffs = {group["group"]: group["tariff"] for group in groups}
    bound = bound_groups(session, ctx.book, tariffs, first_day, last_day)
    ofos = defaultdict(list)
    for group, day, *ofo in bound.select(*_KEY, *Ofo._fields).sort("order").rows():
        ofos[group, day].append(Ofo(*ofo))
    supply = _supply(ctx, session, tariffs, first_day - earlier, last_day)
    return BoardInputs(groups, supply, dict(ofos), Expected(session))


def _supply(
    ctx: Context, session: Session, tariffs: dict[str, str], first_day: date, last_day: date
) -> dict[GroupDay, Supply]:
    nominations = load_table(session, "nominations", first_day=first_day, last_day=last_day)
    cuts = pipeline_cuts(session, ctx.book, first_day, last_day)
    flows = (
        standing_nominations(nominations)
        .join(cuts, on=[*_KEY, "point"], how="left")
        .group_by(_KEY)
        .agg("point", "dth", col("cut").fill_null(0))
        .filter(col("group").is_in(list(tariffs)))
        .with_columns(tariff=col("group").replace(tariffs))
        .with_columns(scheduled=col("dth").list.sum() - col("cut").list.sum())
    )
    return {
        (group, day): Supply(
            sum(dth), sum(cut), left, dict(zip(points, zip(dth, cut, strict=True), strict=True))
        )
        for terms, own in by_terms(flows, ctx.book)
        for group, day, points, dth, cut, left in own.select(
            *(*_KEY, "point", "dth", "cut"),
            left=col("scheduled") - retained(col("scheduled"), terms.retention),
        ).rows()
    }
