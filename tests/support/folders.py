"""Writing small input folders, and settling them with the command line."""

import csv
from decimal import Decimal

from balancing.gasday import Month, days
from balancing.tariff.files import EXAMPLES
from tests.support.cli import citygate, rows


def write_inputs(folder, **tables):
    """A CSV file for each list of dicts."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in table for key in row)))
            writer.writeheader()
            writer.writerows(table)
    return folder


def example_text(name, *changes):
    """An example tariff file's text, with each (old, new) replaced."""
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def write_tariffs(folder, texts):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


class Settled:
    """What `citygate settle` wrote for a month, from a folder or, with None, the database."""

    def __init__(self, folder, month, out, *options):
        self.out = out
        given = [folder] if folder else []
        self.run = citygate("settle", *given, "--month", month, "--out", out, *options)
        assert self.run.status in (0, 3), self.run.err

    def rows(self, name, **where):
        return [row for row in rows(self.out / f"{name}.csv") if where.items() <= row.items()]

    def amounts(self, name, **where):
        """Dollars as text, by code."""
        totals = {}
        for row in self.rows(name, **where):
            totals[row["code"]] = totals.get(row["code"], 0) + Decimal(row["amount"])
        return {code: str(total) for code, total in totals.items()}

    @property
    def holds(self):
        return {row["party"]: row["reason"] for row in self.rows("holds")}


def pools(tariff, months, volumes, price="4"):
    """Input tables for groups with one meter each, whose month's gas all flows on the 10th.

    `volumes` gives each group's (delivered, used) Dth, the same every month.
    """
    all_days = days(Month.parse(months[0]).first_day, Month.parse(months[-1]).last_day)
    flows = [
        (group, day, *(amounts if day.day == 10 else (0, 0)))
        for group, amounts in volumes.items()
        for day in all_days
    ]
    delivered = [{"group": g, "gas_day": day, "point": "P", "dth": dth} for g, day, dth, _ in flows]
    return {
        "groups": [{"group": g, "supplier": f"S-{g}", "tariff": tariff} for g in volumes],
        "meters": [
            {"meter": f"M-{g}", "customer": f"C-{g}", "rate": f"{tariff}-transport"}
            for g in volumes
        ],
        "enrollments": [{"meter": f"M-{g}", "group": g, "first_day": all_days[0]} for g in volumes],
        "nominations": delivered,
        "deliveries": delivered,
        "reads": [
            {"meter": f"M-{g}", "first_day": day, "last_day": day, "quantity": used, "unit": "dth"}
            for g, day, _, used in flows
        ],
        "prices": [{"date": day, "price": price} for day in all_days],
    }
