"""What all the lines of one code are called, on an adjustment or an invoice."""

from datetime import date

import polars as pl

from balancing.tariff.book import TariffBook
from balancing.tariff.rate import ONE_OFF

# The codes that the rules give. All others are a rate's own.
_NAMES = {
    "statement": {
        "delivery_imbalance": "Delivery imbalance",
        "ofo_noncompliance": "Flow order non-compliance",
        "cashout": "Cash-out",
        "ofo_cashout": "Cash-out in an OFO month",
        "daily_cashout": "Daily cash-out",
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
    if subject == "bill":
        own = [book.rates[schedule]] if schedule in book.rates else []
        editions = (e for rate in (*own, *book.rates.values()) for e in reversed(rate.editions()))
        candidates = [*(rate.on(last_day) for rate in own), *(each.terms for each in editions)]
        for terms in filter(None, candidates):
            if code in terms.charges:
                return terms.charges[code].description
    return _NAMES[subject].get(code) or code.replace("_", " ").capitalize()


def with_charge_names(lines: pl.DataFrame, book: TariffBook) -> pl.DataFrame:
    """Rows (subject, schedule, last_day, code), in their order and with `charge`."""
    cases = lines.select(_CASE).unique()
    names = pl.Series("charge", [charge_name(book, *case) for case in cases.rows()], pl.String)
    return lines.join(cases.with_columns(names), on=_CASE, maintain_order="left")
