"""Gas control's board: every group's nomination against its expected use, those at risk first."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import polars as pl
from sqlmodel import select

from balancing import units
from balancing.facts import Facts
from balancing.gasday import DAY
from balancing.rules.core.terms import by_terms
from balancing.rules.nominations.flows import daily_flows
from balancing.rules.statements.retention import retained
from balancing.services.core.access import STAFF, Caller, require, visible_groups
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, Percent
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.nominations.lookup import pipeline_cuts
from balancing.services.positions.daily_positions import tariffs_in_use
from balancing.store.facts import load_table
from balancing.store.tables.expected_use import ExpectedUse

LEANING_PCT = 10  # only marks a row for a look; no charge depends on it
Risk = Literal["not_nominated", "short", "long", "unknown", "even", "idle"]
_WORST_FIRST: tuple[Risk, ...] = ("not_nominated", "short", "long", "unknown", "even", "idle")


@dataclass(frozen=True)
class BoardDay:
    gas_day: date
    nominated_dth: Dth | None
    cut_dth: Dth | None  # the part of it that the pipeline did not confirm
    expected_dth: Dth | None  # none until it is worked out, or if some meter has no history
    margin_dth: Dth | None  # scheduled, less retention and expected use; long is positive
    margin_pct: Percent | None
    risk: Risk


@dataclass(frozen=True)
class BoardRow:
    group: str
    supplier: str
    tariff: str
    meters: int | None
    today: BoardDay
    tomorrow: BoardDay


def board(ctx: Context, caller: Caller, paging: Paging = FIRST_PAGE) -> Page[BoardRow]:
    require(caller, *STAFF)
    with ctx.db.read() as session:
        today = {t.id: t.clock.gas_day(ctx.now()) for t in tariffs_in_use(ctx, session)}
        groups = [
            g
            for g in visible_groups(session, caller, min(today.values(), default=None))
            if g["tariff"] in today and not g["external"]
        ]
        if not groups:
            return page_of([], paging)
        first_day, last_day = min(today.values()), max(today.values()) + DAY
        nominations = load_table(session, "nominations", first_day=first_day, last_day=last_day)
        cuts = pipeline_cuts(session, ctx.book, first_day, last_day)
        expected = {(use.group, use.gas_day): use for use in session.exec(select(ExpectedUse))}
    tariffs = pl.DataFrame([{"group": g["group"], "tariff": g["tariff"]} for g in groups])
    flows = daily_flows(Facts.of({"nominations": nominations}), first_day, last_day)
    flows = flows.join(tariffs, on="group").join(cuts, on=["group", "gas_day"], how="left")
    scheduled = pl.col("nominated") - pl.col("cut").fill_null(0)
    gas = {
        (group, day): amounts
        for terms, own in by_terms(flows, ctx.book)
        for group, day, *amounts in own.select(
            *("group", "gas_day", "nominated", pl.col("cut").fill_null(0)),
            left=scheduled - retained(scheduled, terms.retention),
        ).rows()
    }
    worked_out = {day for _, day in expected}
    rows = []
    for group in groups:
        name, day = group["group"], today[group["tariff"]]
        days = [
            _day(each, gas.get((name, each)), expected.get((name, each)), each in worked_out)
            for each in (day, day + DAY)
        ]
        use = expected.get((name, day))
        meters = use.meters if use else 0 if day in worked_out else None
        rows.append(BoardRow(name, group["supplier"], group["tariff"], meters, *days))
    return page_of(sorted(rows, key=_urgency), paging)


def _day(day: date, gas: list[int] | None, use: ExpectedUse | None, worked_out: bool) -> BoardDay:
    has_no_meter = worked_out and use is None
    expected = 0 if has_no_meter else use.therms if use and not use.unknown_meters else None
    if gas is None:
        without: Risk = "idle" if has_no_meter else "not_nominated"
        return BoardDay(day, None, None, expected, None, None, without)
    nominated, cut, left = gas
    if expected is None:
        return BoardDay(day, nominated, cut, None, None, None, "unknown")
    margin = left - expected
    percent = units.divide(margin * 100, expected) * 10**units.PERCENT if expected else None
    leaning = abs(margin) * 100 > expected * LEANING_PCT
    risk: Risk = ("short" if margin < 0 else "long") if leaning else "even"
    return BoardDay(day, nominated, cut, expected, margin, percent, risk)


def _urgency(row: BoardRow) -> tuple[int, int, int, str]:
    today, tomorrow = (_WORST_FIRST.index(day.risk) for day in (row.today, row.tomorrow))
    return min(today, tomorrow), today, row.today.margin_dth or 0, row.group
