"""A bill's line, with all that explaining it draws on."""

from dataclasses import dataclass

from balancing.documents.evidence import MeterEvidence, Tables
from balancing.documents.explain.explanation import Reasons
from balancing.documents.print_model import PrintModel, Row
from balancing.rules.bills.billing import PERIOD_DAYS
from balancing.tariff.rate import Rate, RateTerms
from balancing.words import counted, therms


@dataclass(frozen=True)
class BillLine:
    evidence: MeterEvidence
    model: PrintModel
    line: Row
    rate: Rate
    terms: RateTerms

    @property
    def name(self) -> str:
        """The charge's place in the tariff file."""
        return f"charges.{self.line['code']}"

    @property
    def days(self) -> int:
        first_day, last_day = self.evidence.days
        return (last_day - first_day).days + 1

    @property
    def period_days(self) -> int:
        """Those of the whole period, of which the bill may have only a part."""
        return int(self.evidence.period.select(PERIOD_DAYS).item())

    @property
    def meters(self) -> Tables:
        """The meter's row that the line was priced by."""
        first_day, last_day = self.evidence.days
        return self.evidence.meters(min(max(self.line["to_day"], first_day), last_day))

    def say_period(self, why: Reasons) -> None:
        first_day, last_day = self.evidence.days
        why.say(
            f"the period is {first_day} to {last_day}, {counted(self.days, 'day')}, "
            f"in which the meter used {therms(self.model.heading['usage'])}",
            "17" if self.rate.period == "reads" else "24",
        )
        if self.days < self.period_days:
            why.say(
                f"this bill has {self.days} of a whole period's {self.period_days} days, because "
                "the meter's customer, rate or service changed in it",
                "32",
            )
        why.inputs |= self.meters | self.evidence.usage

    def say_working(self, why: Reasons, *, scales: bool = False) -> None:
        """The rule's own note, with the figures of a long period if they played a part."""
        why.say(self.line["working"])
        if (self.line["from_day"], self.line["to_day"]) != self.evidence.days:
            why.rules.append("23")
        long_period = self.terms.long_period
        if scales and long_period and self.period_days > int(long_period.over_days):
            why.cite(self.terms, "long_period")
