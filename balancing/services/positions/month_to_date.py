"""A group's month as it stands now: its days, and what it would cost if it closed today."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import polars as pl
from sqlmodel import Session

from balancing.errors import Refused
from balancing.facts import Facts
from balancing.gasday import DAY, Month, days
from balancing.rules.nominations.flows import daily_flows
from balancing.services.core.access import (
    STAFF,
    SUPPLIER,
    Caller,
    group_days,
    require,
    visible_group,
)
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Cents, Dth, MonthName
from balancing.services.core.paging import shaped
from balancing.services.settlement.group_drafts import group_draft
from balancing.services.settlement.lines import GasBalance, Line, PositionDay
from balancing.store.facts import load_table


@dataclass(frozen=True)
class Bank:
    """The balance is what the month would carry out if it closed now."""

    opened_dth: Dth
    balance_dth: Dth
    limit_dth: Dth | None  # none if a contract term is missing
    least_dth: Dth | None


@dataclass(frozen=True)
class Position:
    group: str
    month: MonthName
    as_of: date | None  # the last day that counts; none before the month's first has ended
    provisional: bool
    hold: str | None  # why there is no amount
    amount: Cents | None
    estimated: bool
    balance: GasBalance | None
    lines: list[Line]
    days: list[PositionDay]  # later days have only what is nominated
    bank: Bank | None = None  # if the tariff has one


def position_days(
    ctx: Context, caller: Caller, group: str, month: Month, *, estimate: bool = True
) -> list[PositionDay]:
    flows, through = _flows(ctx, caller, group, month)
    return _own(ctx, caller, _position(ctx, group, month, flows, through, estimate)).days


def position(
    ctx: Context,
    caller: Caller,
    group: str,
    month: Month,
    *,
    as_of: date | None = None,
    estimate: bool = True,
) -> Position:
    """Without `as_of`, up to the latest day whose deliveries are in."""
    flows, through = _flows(ctx, caller, group, month)
    if as_of and Month.of(as_of) != month:
        raise Refused("as_of_outside_month", f"{as_of} is not in {month}.")
    day = as_of or _reported(flows, through)
    return _own(ctx, caller, _position(ctx, group, month, flows, day, estimate))


def _own(ctx: Context, caller: Caller, whole: Position) -> Position:
    """Without the days on which the group was not the caller's, or any sum of them."""
    with ctx.db.read() as session:
        own = group_days(session, caller)
    shown = replace(whole, days=[one for one in whole.days if own.has(whole.group, one.gas_day)])
    if whole.as_of is None or own.has(whole.group, whole.as_of):
        return shown
    hold = f"the group is not yours on {whole.as_of}"
    return replace(shown, hold=hold, amount=None, estimated=False, balance=None, lines=[])


def _reported(flows: pl.DataFrame, day: date) -> date:
    """`day`, less the latest days whose deliveries are still to come."""
    awaited = set(flows.drop_nulls("unreported")["gas_day"])
    earlier = day
    while earlier in awaited:
        earlier -= DAY
    return earlier if Month.of(earlier) == Month.of(day) else day


def load_flows(session: Session, groups: Collection[str], first_day: date, last_day: date) -> Facts:
    """Only some groups' nominations and deliveries."""
    load = partial(
        load_table, session, where={"group": groups}, first_day=first_day, last_day=last_day
    )
    return Facts.of({table: load(table) for table in ("nominations", "deliveries")})


def _flows(ctx: Context, caller: Caller, group: str, month: Month) -> tuple[pl.DataFrame, date]:
    """The month's nominations and deliveries, and its last day that has ended or been reported."""
    require(caller, SUPPLIER, *STAFF)
    first, last = month.first_day, month.last_day
    with ctx.db.read() as session:
        name = visible_group(session, caller, group)["tariff"]
        facts = load_flows(session, [group], first, last)
    if name not in ctx.book.tariffs:
        raise Refused("no_tariff", f"Tariff {name}, which {group} is on, is not loaded.")
    ended = ctx.book.tariffs[name].clock.gas_day(ctx.now()) - DAY
    through = min(max([ended, *facts.deliveries["gas_day"]]), last)
    return daily_flows(facts, first, last), through


def _position(
    ctx: Context, group: str, month: Month, flows: pl.DataFrame, through: date, estimate: bool
) -> Position:
    known = {row["gas_day"]: row for row in flows.to_dicts()}
    to_come = [
        shaped(PositionDay, known.get(day, {}), group=group, gas_day=day)
        for day in days(max(through + DAY, month.first_day), month.last_day)
    ]
    if through < month.first_day:
        waiting = "no gas day of the month has ended"
        return Position(group, month, None, True, waiting, None, False, None, [], to_come)
    provisional = through < month.last_day
    as_of = through if provisional else None
    settled = group_draft(ctx, [group], month, as_of, estimate=estimate)
    total = next(iter(settled.balances.to_dicts()), None)
    hold = next(iter(settled.holds["reason"]), "the group's books are not open")
    bank = None
    if total and settled.banks.height:
        limits = settled.banks.select("limit", "least").row(0)
        bank = Bank(total["carried_in"], total["carried_out"], *limits)
    return Position(
        bank=bank,
        group=group,
        month=month,
        as_of=through,
        provisional=provisional,
        hold=None if total else hold,
        amount=total["amount"] if total else None,
        estimated=bool(total and total["estimated"]),
        balance=shaped(GasBalance, total) if total else None,
        lines=[
            shaped(Line, row) for row in settled.statements.with_row_index("position", 1).to_dicts()
        ],
        days=[shaped(PositionDay, row) for row in settled.positions.to_dicts()] + to_come,
    )
