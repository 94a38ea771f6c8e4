"""A grid's columns: one for each point, or one for each contract where a point has several."""

from dataclasses import dataclass

from api.portal.forms import Form
from balancing.services.nominations.day_ranges import DayRange
from balancing.services.nominations.lookup import ContractShare
from balancing.services.nominations.spelling import spelt_as


@dataclass
class Column:
    point: str
    under: str  # the contract that it was drawn for; empty for none
    contract: str  # as typed
    was_sent: bool = False  # it was on the page that was posted
    is_split: bool = False  # its point has other columns

    @property
    def label(self) -> str:
        return f"{self.point} under {self.under or 'no contract'}" if self.is_split else self.point

    @property
    def is_moved(self) -> bool:
        return self.contract != self.under


def columns_of(shown: DayRange, form: Form, prefix: str) -> list[Column]:
    """Those that were sent keep their places, since their cells are named by place."""
    columns = []
    for place, point in enumerate(form.all(f"{prefix}point")):
        under = form.get(f"{prefix}under-{place}")
        columns.append(Column(point, under, form.get(f"{prefix}contract-{place}", under), True))
    by_day: dict[str, list[list[ContractShare]]] = {point: [] for point in shown.points}
    for day in shown.days:
        for one in day.points:
            by_day[one.point] += [one.latest] if one.latest else []
    for point, shares in by_day.items():
        if all(column.point != point for column in columns):
            latest = shares[-1][-1].contract or "" if shares else ""
            columns.append(Column(point, latest, latest))
    _add_asked(columns, form, prefix)
    for point in dict.fromkeys(column.point for column in columns):
        own, shares = [one for one in columns if one.point == point], by_day.get(point, [])
        if len(own) > 1 or any(len(day) > 1 for day in shares):
            used = dict.fromkeys(share.contract or "" for day in shares for share in day)
            more = [Column(point, c, c) for c in used if all(one.under != c for one in own)]
            columns += more
            for column in own + more:
                column.is_split = True
    return columns if form.is_posted else sorted(columns, key=_order)


def _order(column: Column) -> tuple[str, bool, str]:
    return column.point, not column.under, column.under


def _add_asked(columns: list[Column], form: Form, prefix: str) -> None:
    point, contract = form.get(f"{prefix}new_point"), form.get(f"{prefix}new_contract")
    if form.get("do") != "add_point":
        return
    if not point:
        form.errors[f"{prefix}new_point"] = "Name the delivery point."
        return
    point = spelt_as(point, [column.point for column in columns])
    there = [one.under.casefold() for one in columns if one.point == point]
    if there and (not contract or contract.casefold() in there):
        form.errors[f"{prefix}new_point"] = (
            f"{point} has a column already. To add another, name another contract."
        )
    else:
        columns.append(Column(point, contract, contract))
