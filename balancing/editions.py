"""The editions of the rules. A run or a proof pack is always worked out again under its own.

To correct a rule, add a flag here that is true from the new edition on, and test it in the one
place where the rule is written. A month that is issued again then gets the difference.
"""

from dataclasses import dataclass

from balancing.errors import CitygateError

LATEST = 2


def _since(edition: int) -> property:
    return property(lambda rules: rules.number >= edition)


@dataclass(frozen=True)
class RuleEdition:
    number: int = LATEST  # release 0.1.0 has edition 1

    # Rules 6 and 7: a month with no nominations, and gas with none, are unknown and not failures.
    absence_is_unknown = _since(2)
    # Rule 11: an order that starts by the start of a gas day can bind it.
    order_binds_first_day = _since(2)
    # Rule 17: a read outside a meter's service holds its bill.
    holds_reads_outside_service = _since(2)
    # Rule 22: a one-off charge dated outside every period is still billed.
    bills_every_charge = _since(2)
    # Rule 22: a share of a supplier's debt leaves its account when it is billed.
    moves_shared_debt = _since(2)

    def __post_init__(self) -> None:
        if not 1 <= self.number <= LATEST:
            raise CitygateError(f"Edition {self.number} of the rules needs a newer Citygate.")
