"""A utility's whole set of tariffs, rates and plans."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from balancing.editions import RuleEdition
from balancing.tariff.balancing import BalancingTerms, Tariff
from balancing.tariff.fixed_bill import Plan
from balancing.tariff.rate import Rate, RateTerms


@dataclass(frozen=True)
class TariffBook:
    tariffs: dict[str, Tariff]
    rates: dict[str, Rate]
    plans: dict[str, Plan]
    texts: dict[str, str]  # file name: its TOML, from which `parse_tariffs` makes this book again
    files: dict[str, str]  # id: the name of its file
    rules: RuleEdition = field(default_factory=RuleEdition)  # by which its figures are applied

    def rates_among(self, ids: Iterable[str]) -> list[Rate]:
        """Looking into a rate that nobody is on would parse its file for nothing."""
        wanted = set(ids)
        return [rate for rate in self.rates.values() if rate.id in wanted]

    def terms_among(self, ids: Iterable[str]) -> list[BalancingTerms | RateTerms]:
        """Every set of terms that these tariffs and rates have ever had."""
        wanted = set(ids)
        named = (each for each in (self.tariffs | self.rates).values() if each.id in wanted)
        return [edition.terms for each in named for edition in each.editions()]

    @property
    def schedules(self) -> dict[str, Tariff | Rate | Plan]:
        return {**self.tariffs, **self.rates, **self.plans}
