"""The parts of statements and bills, as services give them, whether drafted or issued."""

from dataclasses import dataclass
from datetime import date

from balancing.services.core.exact_numbers import Cents, Dth, Price, Quantity


@dataclass(frozen=True)
class Line:
    position: int
    code: str
    description: str
    quantity: Quantity | None
    unit: str | None
    rate: Price | None
    amount: Cents
    was: Cents | None  # on an adjustment, the code's total before it
    rule: str | None
    source: str | None
    status: str | None  # filed, assumed or input
    estimated: bool
    from_day: date | None
    to_day: date | None
    reference: str | None
    working: str | None


@dataclass(frozen=True)
class GasBalance:
    carried_in_dth: Dth
    nominated_dth: Dth
    delivered_dth: Dth
    retained_dth: Dth
    usage_dth: Dth
    bought_dth: Dth
    sold_dth: Dth
    cashed_out_dth: Dth
    carried_out_dth: Dth

    @property
    def net(self) -> int:
        """Rule 13. Long is positive."""
        return self.cashed_out_dth + self.carried_out_dth


@dataclass(frozen=True)
class PositionDay:
    """What is not known is null."""

    group: str
    gas_day: date
    nominated_dth: Dth | None
    delivered_dth: Dth | None
    retained_dth: Dth | None
    usage_dth: Dth | None
    delivery_imbalance_dth: Dth | None
    usage_imbalance_dth: Dth | None
    spread_dth: Dth | None
    estimated_dth: Dth | None
    failure: int | None  # failure days in a row so far
