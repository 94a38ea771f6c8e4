"""A pool on one of the filed examples, settled by the command line, the model and a proof pack."""

import csv
import io
from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl

from balancing.documents.explain.lines import Explainer
from balancing.documents.proof.pack import pack_files
from balancing.gasday import DAY, Month, days
from balancing.services.documents.drafting import folder_draft
from balancing.tariff.files import load_tariffs
from tests.model import settle as model
from tests.support.agreement import differences
from tests.support.documents import parties
from tests.support.folders import Settled, write_inputs


class Pool:
    """Groups of one meter each. A day that is not given is in balance."""

    def __init__(self, root, tariff, usual, prices, month="2022-01", since=None, rate=None):
        self.root, self.tariff, self.usual = root, tariff, usual
        self.month, self.rate = Month.parse(month), rate or f"{tariff}-transport"
        self.days = days(Month.parse(since or month).first_day, self.month.last_day)
        self.tables, self.tariffs = defaultdict(list), None
        for index, price in prices.items():
            self.price(index, price if isinstance(price, dict) else dict.fromkeys(self.days, price))

    def day(self, day):
        """A number is a day of the month that is settled."""
        if isinstance(day, int):
            return self.month.first_day + DAY * (day - 1)
        return date.fromisoformat(str(day))

    def add(self, table, **row):
        self.tables[table].append(row)
        return self

    def price(self, index, by_day):
        for day, price in by_day.items():
            self.add("prices", date=self.day(day), price=price, index=index)
        return self

    def group(self, flows=(), name="G", usual=None, until=None, unit="dth", btu=None, **terms):
        """`flows` has some days' (delivered, used) or (delivered, used, nominated)."""
        flows, meter = {self.day(day): gas for day, gas in dict(flows).items()}, f"M-{name}"
        self.add("groups", group=name, supplier=f"S-{name}", tariff=self.tariff)
        self.add("meters", meter=meter, customer=f"C-{name}", rate=self.rate)
        self.add("enrollments", meter=meter, group=name, first_day=self.days[0], last_day=until)
        for day in self.days:
            delivered, used, *nominated = flows.get(day, usual or self.usual)
            at = {"group": name, "gas_day": day, "point": "P"}
            self.add("nominations", **at, dth=[*nominated, delivered][0])
            self.add("deliveries", **at, dth=delivered)
            read = {"quantity": used, "unit": unit, "btu_factor": btu}
            self.add("reads", meter=meter, first_day=day, last_day=day, **read)
        return self.terms(name, **terms)

    def terms(self, party, effective=None, **terms):
        for term, value in terms.items():
            since = effective and self.day(effective)
            self.add("contract_terms", party=party, term=term, effective=since, value=value)
        return self

    def _order(self, first, last, **row):
        first, last = self.day(first), self.day(last or first)
        clock = load_tariffs(self.tariffs).tariffs[self.tariff].clock
        times = {"notified_at": first - 2 * DAY, "starts_at": first, "ends_at": last + DAY}
        times = {name: clock.start(day).isoformat() for name, day in times.items()}
        name = f"O{len(self.tables['orders'])}"
        return self.add("orders", order=name, tariff=self.tariff, **times, **row)

    def ofo(self, direction, first, last=None, tolerance=5, **more):
        more |= {"direction": direction, "tolerance_pct": tolerance}
        return self._order(first, last, kind="ofo_noneconomic", **more)

    def curtail(self, first, last=None, therms=0):
        return self._order(first, last, kind="curtailment", limit_therms=therms, per="day")

    def cost(self, name, day, amount, **more):
        return self.add(
            "costs", tariff=self.tariff, cost=name, gas_day=self.day(day), amount=amount, **more
        )

    def trade(self, seller, buyer, dth, day=None):
        gas_day = day and self.day(day)
        return self.add(
            "trades", month=self.month, seller=seller, buyer=buyer, dth=dth, gas_day=gas_day
        )

    def write(self):
        return write_inputs(self.root / "in", **self.tables)

    def settle(self, holds=()):
        """The model must agree."""
        options = ["--tariffs", self.tariffs] * bool(self.tariffs)
        self.settled = Settled(self.write(), str(self.month), self.root / "out", *options)
        assert list(self.settled.holds) == list(holds), self.settled.holds
        model.write(
            model.settle(self.root / "in", str(self.month), self.tariffs), self.root / "model"
        )
        assert differences(self.root / "out", self.root / "model") == []
        return self

    def statement(self, group="G"):
        return self.settled.amounts("statements", group=group)

    def bill(self, group="G"):
        return self.settled.amounts("bills", meter=f"M-{group}")

    def carried(self, group="G"):
        return Decimal(self.settled.rows("statement_totals", group=group)[0]["carried_out_dth"])

    def warnings(self):
        return {(row["party"], row["code"]) for row in self.settled.rows("warnings")}

    def prove(self):
        return explained_and_proved(self.root / "in", self.tariffs, self.month)


def explained_and_proved(folder, tariffs, month, as_of=None):
    """The steps of each line's explanation, by party and code. Every statement's pack is made."""
    worked, steps = (
        folder_draft(folder, load_tariffs(tariffs), month, as_of=as_of),
        defaultdict(str),
    )
    for party in parties(worked):
        own = worked.print_model.of(party)
        if own.documents.height > 1:
            continue
        explainer = Explainer(worked, own, "Draft", True, 5)
        # The first and the last line of a code stand for the many of a daily charge.
        ends = pl.col("code").is_first_distinct() | pl.col("code").is_last_distinct()
        for line in own.lines.filter(ends).rows(named=True):
            steps[party.id, line["code"]] += " ".join(explainer.line(line).steps)
        if party.kind == "group":  # a pack is refused unless it settles to the same lines
            files = pack_files(worked, own, "Draft")
            costs = csv.DictReader(io.StringIO(files.get("costs.csv", b"").decode("utf-8-sig")))
            assert {row["group"] for row in costs} <= {party.id}
    return steps
