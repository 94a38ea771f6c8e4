"""A plain Decimal model of the rules, day by day, that shares no code with the product.

python -m tests.model.settle FOLDER --month 2026-01 --out DIR [--tariffs DIR] [--as-of DAY]
"""

import argparse
import csv
from datetime import date
from pathlib import Path
from types import SimpleNamespace as Row

from tests.model.bills import bills
from tests.model.curtailment import is_unverifiable
from tests.model.days import days, month_end
from tests.model.exact import Held
from tests.model.inputs import Inputs
from tests.model.statements import Statements
from tests.model.supply import Supply
from tests.model.tariffs import read_tariffs
from tests.model.usage import Usage

EXAMPLES = Path(__file__).parents[2] / "config" / "tariffs"
GAS = ["nominated", "delivered", "retained", "usage", "delivery_imbalance", "usage_imbalance"]
LINE = ["code", "quantity", "rate", "amount"]
HEADERS = {
    "statements": ["group", "supplier", *LINE],
    "bills": ["meter", "customer", "first_day", "last_day", *LINE],
    "positions": ["group", "gas_day", *(f"{name}_dth" for name in GAS)],
    "defaults": ["group", "first_day"],
    "holds": ["party", "reason"],
    "warnings": ["party", "reason"],
}


def settle(folder, month, tariffs=None, as_of=None):
    """The rows of each output file. A hold's or a warning's reason is one word, for its kind."""
    inputs = Inputs(folder, read_tariffs(tariffs or EXAMPLES))
    first_day = date.fromisoformat(f"{month}-01")
    last_day = min(month_end(first_day), as_of or date.max)
    inputs.prices = {
        key: price for key, price in inputs.prices.items() if key[1] <= (as_of or date.max)
    }
    usage = {meter.id: Usage(meter, inputs.weather) for meter in inputs.meters.values()}
    supply = Supply(inputs, last_day)
    result = Row(**{name: [] for name in HEADERS})
    result.defaults = [(d.group, d.first_day) for d in supply.defaults if d.third_day >= first_day]
    statements = Statements(inputs, usage, supply)
    for group in inputs.groups.values():
        try:
            if not group.external and supply.openings[group.id].first <= last_day:
                _add_statement(result, group, statements.statement(group, last_day))
            elif not group.external:
                supply.check_supplier(group, last_day)
        except Held as missing:
            result.holds.append((group.id, str(missing)))
    for meter in inputs.meters.values():
        since = first_day
        try:
            found = bills(inputs, supply, usage[meter.id], meter, last_day)
            for bill in found:
                _add_bill(result, meter, bill)
                since = min(since, bill.period[0])
            if not found and any(map(meter.serves, days(first_day, last_day))):
                result.warnings.append((meter.id, "unread"))
        except Held as missing:
            result.holds.append((meter.id, str(missing)))
        if is_unverifiable(inputs.orders, supply, meter, usage[meter.id], days(since, last_day)):
            result.warnings.append((meter.id, "unverifiable"))
    return result


def _printed(lines):
    return [(*line, line.amount) for line in lines if line.quantity]


def _add_statement(result, group, statement):
    supplier = group.supplier(statement.positions[0].day)
    result.statements += [(group.id, supplier, *line) for line in _printed(statement.lines)]
    for day in statement.positions:
        result.positions.append((group.id, day.day, *(getattr(day, name) for name in GAS)))


def _add_bill(result, meter, found):
    head = meter.id, meter.on(found.days[0]).customer, found.days[0], found.days[-1]
    result.bills += [(*head, *line) for line in _printed(found.lines)]


def write(result, out):
    out.mkdir(parents=True, exist_ok=True)
    for name, header in HEADERS.items():
        with (out / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header, *getattr(result, name)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Settle a month with the Decimal model.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--month", required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--tariffs", type=Path)
    parser.add_argument("--as-of", type=date.fromisoformat)
    given = parser.parse_args()
    write(settle(given.folder, given.month, given.tariffs, given.as_of), given.out)
