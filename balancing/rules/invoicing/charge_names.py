"""What all the lines of one code are called, on an adjustment or an invoice."""

from collections.abc import Mapping
from datetime import date
from itertools import chain
from typing import Any

import polars as pl

from balancing.tariff.book import TariffBook
from balancing.tariff.rate import ONE_OFF
from balancing.tariff.schedule import Schedule

# The codes that the rules give. All others are a rate's or a tariff's own.
_NAMES = {
    "statement": {
        "delivery_imbalance": "Delivery imbalance",
        "ofo_noncompliance": "Flow order non-compliance",
        "cashout": "Cash-out",
        "ofo_cashout": "Cash-out in an OFO month",
        "daily_cashout": "Daily cash-out",
        "running_cashout": "Running imbalance cash-out",
        ONE_OFF: "One-off charges",
        "carry_correction": "Change in the imbalance carried",
    },
    "bill": {
        ONE_OFF: "One-off charges",
        "fixed_bill": "Fixed gas bill",
        "exit_fee": "Exit fee",
        "exit_months_left": "Months left in the term",
        "exit_adjustment": "Early termination adjustment",
        "exit_cap": "Limit on the cost of leaving",
    },
}
_CASE = ["subject", "schedule", "last_day", "code"]


def charge_name(book: TariffBook, subject: str, schedule: str, last_day: date, code: str) -> str:
    """The rate's wording on the document's last day, or else the latest that any rate has for it.

    A charge that is being taken back may be of the meter's earlier rate, or gone from the files.
    """
    if subject == "bill" or code not in _NAMES[subject]:
        every: Mapping[str, Schedule[Any]] = book.rates if subject == "bill" else book.tariffs
        own = [every[schedule]] if schedule in every else []
        editions = (e for each in (*own, *every.values()) for e in reversed(each.editions()))
        candidates = chain((each.on(last_day) for each in own), (e.terms for e in editions))
        for terms in filter(None, candidates):
            if code in terms.charges:
                return str(terms.charges[code].description)
    return _NAMES[subject].get(code) or code.replace("_", " ").capitalize()


def with_charge_names(lines: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    """Rows (subject, schedule, last_day, code), in their order and with `charge`."""
    cases = lines.select(_CASE).unique()
    names = pl.Series("charge", [charge_name(book, *case) for case in cases.rows()], pl.String)
    return lines.join(cases.with_columns(names), on=_CASE, maintain_order="left")
