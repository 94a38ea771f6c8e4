"""The editions of the rules. A run or a proof pack is always worked out again under its own.

To correct a rule, add a field here that is true from the new edition on, and test it in the one
place where the rule is written. A month that is issued again then gets the difference.
"""

from dataclasses import dataclass

from balancing.errors import CitygateError

LATEST = 1


@dataclass(frozen=True)
class RuleEdition:
    number: int = LATEST  # release 0.1.0 has edition 1

    def __post_init__(self) -> None:
        if not 1 <= self.number <= LATEST:
            raise CitygateError(f"Edition {self.number} of the rules needs a newer Citygate.")
