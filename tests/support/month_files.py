"""A hand-made month of input files, for tests that turn on one rule."""

from datetime import date

from balancing.gasday import Month, days
from balancing.tariff.files import load_tariffs
from tests.support.cli import citygate, rows

HEADERS = {
    "groups": "group,supplier,tariff,effective",
    "meters": "meter,customer,rate,meter_group,amr,base_load,first_day,last_day,effective",
    "enrollments": "meter,group,first_day,last_day",
    "nominations": "group,gas_day,point,dth",
    "deliveries": "group,gas_day,point,dth",
    "reads": "meter,first_day,last_day,quantity,unit",
    "intervals": "meter,start,minutes,therms",
    "prices": "date,price",
    "weather": "date,hdd,normal_hdd",
    "orders": "order,kind,tariff,group,meter,direction,tolerance_pct,limit_therms,per,"
    "notified_at,starts_at,ends_at",
    "charges": "meter,date,description,amount",
    "openings": "group,first_day,carry_dth,failure_days",
    "go_live": "go_live_day",
    "decisions": "party,gas_day,decision,reason,by",
}


def daily(row, first="2026-01-01", last="2026-01-31", but=()):
    """A row for each day, with the day in place of `{day}`."""
    every = days(date.fromisoformat(first), date.fromisoformat(last))
    return [row.format(day=day) for day in every if day.day not in but]


class MonthFiles:
    def __init__(self, root, **tables):
        self.folder, self.out, self.tariffs = root / "input", root / "out", root / "tariffs"
        self.folder.mkdir()
        self.tariffs.mkdir()
        for name, text in load_tariffs().texts.items():
            (self.tariffs / name).write_text(text)
        self.put(**tables)

    @classmethod
    def mill(cls, root, month="2026-01", **tables):
        """One D50 meter that uses 197 Dth a day, and a supplier whose 200 just cover it."""
        span = [str(getattr(Month.parse(month), end)) for end in ("first_day", "last_day")]
        usual = {
            "groups": ["W1,Acme Gas,westfield"],
            "meters": ["M1,Mill,D50,,yes,,,"],
            "enrollments": ["M1,W1,2025-01-01,"],
            "nominations": daily("W1,{day},P,200", *span),
            "deliveries": daily("W1,{day},P,200", *span),
            "reads": daily("M1,{day},{day},1970,therm", *span),
            "prices": daily("{day},3.00", *span),
        }
        return cls(root, **usual | tables)

    def put(self, **tables):
        for name, lines in tables.items():
            width = HEADERS[name].count(",")
            full = [line + "," * (width - line.count(",")) for line in lines]
            (self.folder / f"{name}.csv").write_text("\n".join([HEADERS[name], *full, ""]))
        return self

    def amend(self, file, toml):
        with (self.tariffs / file).open("a") as text:
            text.write(f"\n{toml}\n")
        return self

    def settle(self, *options, month="2026-01"):
        where = ["--out", self.out, "--tariffs", self.tariffs]
        return citygate("settle", self.folder, "--month", month, *where, *options)

    def rows(self, name):
        return rows(self.out / f"{name}.csv")

    def lines(self, code, file="bills"):
        wanted = [row for row in self.rows(file) if row["code"] == code]
        return [(row["quantity"], row["rate"], row["amount"]) for row in wanted]

    def reasons(self, file="holds"):
        return {row["party"]: row["reason"] for row in self.rows(file)}
