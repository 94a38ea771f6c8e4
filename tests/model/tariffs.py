"""Tariff files as plain dicts, in which a figure is just its Decimal value."""

import tomllib
from datetime import time
from decimal import Decimal
from zoneinfo import ZoneInfo

from tests.model.days import NEVER, Clock
from tests.model.exact import Held


class Schedule:
    """A balancing tariff or a customer rate."""

    def __init__(self, file):
        self.id = file["id"]
        self.tariff = file.get("tariff")
        self.by_calendar_month = file.get("period") == "calendar_month"
        day = file.get("day")
        self.clock = day and Clock(ZoneInfo(day["zone"]), day["starts"])
        self.versions = []  # effective, until, and the terms in each month of the year
        terms, seasons = {}, {}
        usual = _left_out(day["starts"]) if file["kind"] == "tariff" else {}
        for stated in map(_values, file["version"]):
            effective, until = stated.pop("effective"), stated.pop("until", NEVER)
            seasons = stated.pop("seasons", seasons)
            terms = _changed(terms, stated)
            by_month = dict.fromkeys(range(1, 13), usual | terms)
            for season in seasons.values():
                by_month |= dict.fromkeys(season["months"], usual | _changed(terms, season))
            self.versions.append((effective, until, by_month))

    def find(self, day):
        for effective, until, by_month in reversed(self.versions):
            if effective <= day:
                return by_month[day.month] if day <= until else None
        return None

    def on(self, day):
        terms = self.find(day)
        if terms is None:
            raise Held("rate")
        return terms

    def runs(self, days):
        """The days, cut wherever the terms change: (terms, their days)."""
        runs = []
        for day in days:
            terms = self.on(day)
            if not runs or runs[-1][0] is not terms:
                runs.append((terms, []))
            runs[-1][1].append(day)
        return runs


def _left_out(starts):
    """The last NAESB cycle closes ten hours into the gas day."""
    last_cycle = {"deadline": time(starts.hour + 10) if starts.hour < 14 else time(23, 59)}
    return {
        "retention": {"percent": 0},
        "notice": {"ofo_minutes": 0, "curtailment_minutes": 0},
        "cashout": {"tiers": [{"carry": True}]},
        "nominations": {"cycles": {"id3": last_cycle}},
    }


def read_tariffs(folder):
    files = [
        tomllib.loads(p.read_text("utf-8"), parse_float=Decimal) for p in folder.glob("*.toml")
    ]
    schedules = {file["id"]: Schedule(file) for file in files if file["kind"] != "fixed_bill"}
    for schedule in schedules.values():
        schedule.clock = schedule.clock or schedules[schedule.tariff].clock
    return schedules


def _values(item):
    if isinstance(item, list):
        return [_values(part) for part in item]
    if not isinstance(item, dict):
        return item
    if "value" in item:
        return Decimal(item["value"])
    return {key: _values(part) for key, part in item.items()}


def _changed(terms, changes):
    terms = dict(terms)
    for key, change in changes.items():
        if change is False:
            terms.pop(key, None)
        elif isinstance(change, dict) and key in terms:
            terms[key] = _changed(terms[key], change)
        else:
            terms[key] = change
    return terms
