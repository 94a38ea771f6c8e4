"""What makes a payment look like a mistake."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from balancing.units import dollars

DUPLICATE_DAYS = 5
OLD_DAYS = 730


@dataclass(frozen=True)
class Doubt:
    reason: str  # likely_duplicate, old_date or refund_over_credit
    detail: str


@dataclass(frozen=True)
class Paid:
    day: date
    amount: int  # received; a refund is negative
    reference: str | None

    def __str__(self) -> str:
        told = f"{dollars(abs(self.amount))} dated {self.day}"
        return f"{told}, with the reference {self.reference}" if self.reference else told


def doubts_about(new: Paid, earlier: Iterable[Paid], today: date, balance: int) -> list[Doubt]:
    """`earlier` are the account's payments that stand, and `balance` is what it owes."""
    found = []
    if twin := next((old for old in earlier if _is_like(new, old)), None):
        what = "payment" if twin.amount > 0 else "refund"
        told = f"This may be a duplicate: the account already has a {what} of {twin}."
        found.append(Doubt("likely_duplicate", told))
    if (today - new.day).days > OLD_DAYS:
        found.append(Doubt("old_date", f"It is dated {new.day}, more than two years ago."))
    if -new.amount > (credit := max(0, -balance)):
        has = f"only {dollars(credit)} of credit" if credit else "no credit"
        told = f"The refund is {dollars(-new.amount)}, and the account has {has}."
        found.append(Doubt("refund_over_credit", told))
    return found


def _is_like(new: Paid, old: Paid) -> bool:
    """Two references tell two payments apart, unless they are one number written two ways."""
    if new.reference and old.reference:
        same_number = new.amount == old.amount and _bare(new.reference) == _bare(old.reference)
        return new.reference == old.reference or same_number
    return new.amount == old.amount and abs((new.day - old.day).days) <= DUPLICATE_DAYS


def _bare(reference: str) -> str:
    """`Check #0017` is `17`."""
    bare = re.sub(r"^(check|cheque|chk|ck|no|\W)*0*", "", reference.casefold())
    return re.sub(r"\W", "", bare) or reference
