"""What a group has to trade for a month, and when it can."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlmodel import Session

from balancing.errors import Refused
from balancing.gasday import Month
from balancing.rules.orders.timing import iso, shown
from balancing.rules.statements.trading import moves_toward_zero, trading_window, untraded_nets
from balancing.services.core.access import STAFF, SUPPLIER, Caller, require, visible_groups
from balancing.services.core.arrival import arrived_at
from balancing.services.core.context import Context
from balancing.services.core.exact_numbers import Dth, MonthName
from balancing.services.core.paging import FIRST_PAGE, Page, Paging, page_of
from balancing.services.settlement.group_drafts import group_draft
from balancing.store.facts import matching
from balancing.store.runs import issued_carry
from balancing.words import leaning

State = Literal["not_open", "open", "closed", "issued"]


@dataclass(frozen=True)
class Tradable:
    group: str
    tariff: str
    month: MonthName
    state: State
    opens_at: datetime
    closes_at: datetime
    imbalance_dth: (
        Dth | None
    )  # after its trades; long is positive. From the month's end until issue
    estimated: bool
    hold: str | None  # why the imbalance of a month that has ended is not known


def tradable(
    ctx: Context, caller: Caller, month: Month, paging: Paging = FIRST_PAGE
) -> Page[Tradable]:
    """The caller's groups, each with the imbalance that an offer is checked against."""
    require(caller, SUPPLIER, *STAFF)
    with ctx.db.read() as session:
        own = [
            row
            for row in visible_groups(session, caller, month.last_day)
            if not row["external"] and _has_terms(ctx, row, month)
        ]
        issued, bought = issued_groups(session, month), net_bought(session, month)
    groups, now, found = page_of(own, paging), ctx.now(), []
    windows = {
        r["group"]: trading_window(ctx.book.tariffs[r["tariff"]], month) for r in groups.items
    }
    ended = [name for name, (opens, _) in windows.items() if opens <= now and name not in issued]
    nets, holds, estimated = {}, {}, set()
    if ended:
        draft = group_draft(ctx, ended, month)
        nets = untraded_nets(draft.statements, draft.balances)
        holds = dict(draft.holds.select("party", "reason").rows())
        estimated = set(draft.balances.filter("estimated")["group"])
    for row in groups.items:
        name = row["group"]
        opens, closes = windows[name]
        state: State = "not_open" if now < opens else "open" if now < closes else "closed"
        net = nets[name] + bought.get(name, 0) if name in nets else None
        head = (name, row["tariff"], month, "issued" if name in issued else state)
        found.append(Tradable(*head, opens, closes, net, name in estimated, holds.get(name)))
    return groups.with_items(found)


def _has_terms(ctx: Context, group: dict[str, Any], month: Month) -> bool:
    tariff = ctx.book.tariffs.get(group["tariff"])
    return bool(tariff and tariff.on(month.last_day))


def issued_groups(session: Session, month: Month) -> set[str]:
    return set(issued_carry(session).filter(month=month.first_day)["group"])


def open_until(
    ctx: Context, session: Session, tariff_id: str, month: Month, groups: Collection[str]
) -> datetime:
    """When trading closes. It is refused if it is not open now for all of these groups."""
    if (tariff := ctx.book.tariffs.get(tariff_id)) is None:
        raise Refused("no_tariff", f"Tariff {tariff_id} is not loaded.")
    opens, closes = trading_window(tariff, month)
    if not opens <= arrived_at(ctx) < closes:
        raise Refused(
            "outside_window",
            f"Trading for {month} is from {shown(tariff, opens)} until {shown(tariff, closes)}.",
            opens_at=iso(opens),
            closes_at=iso(closes),
        )
    if issued_groups(session, month).intersection(groups):
        raise Refused("issued", f"The statements for {month} have been issued.")
    return closes


def nets_before_trades(ctx: Context, month: Month, groups: Collection[str]) -> dict[str, int]:
    """Worked out before a write, which then only has to add the trades."""
    draft = group_draft(ctx, groups, month)
    return untraded_nets(draft.statements, draft.balances)


def net_bought(session: Session, month: Month) -> dict[str, int]:
    bought: dict[str, int] = {}
    for row in matching(session, "trades", month=month.first_day):
        bought[row["buyer"]] = bought.get(row["buyer"], 0) + row["dth"]
        bought[row["seller"]] = bought.get(row["seller"], 0) - row["dth"]
    return bought


def check_side(
    session: Session,
    month: Month,
    nets: dict[str, int],
    group: str,
    dth: int,
    *,
    selling: bool,
    is_own: bool = True,
) -> None:
    """A supplier is told its own position, and of another's only that it does not fit."""
    if group not in nets:
        raise Refused("position_unknown", f"The position of group {group} is not known yet.")
    net = nets[group] + net_bought(session, month).get(group, 0)
    if not moves_toward_zero(net, dth, selling=selling):
        raise Refused(
            "not_toward_zero",
            f"The trade must move group {group} toward zero, and not past it."
            + (f" It is {leaning(net) if net else 'in balance'}." if is_own else ""),
            group=group,
        )
