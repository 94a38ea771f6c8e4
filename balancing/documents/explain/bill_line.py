"""A bill's line, with all that explaining it draws on."""

from dataclasses import dataclass

from balancing.documents.evidence import MeterEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.numbers import counted, therms
from balancing.documents.print_model import PrintModel, Row
from balancing.tariff.rate import Rate, RateTerms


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

    def say_period(self, why: Reasons) -> None:
        first_day, last_day = self.evidence.days
        why.say(
            f"the period is {first_day} to {last_day}, {counted(self.days, 'day')}, "
            f"in which the meter used {therms(self.model.heading['usage'])}",
            "17" if self.rate.period == "reads" else "24",
        )
        why.inputs |= self.evidence.own("meters") | self.evidence.usage

    def say_working(self, why: Reasons, *, scales: bool = False) -> None:
        """The rule's own note, with the figures of a long period if they played a part."""
        why.say(self.line["working"])
        if (self.line["from_day"], self.line["to_day"]) != self.evidence.days:
            why.rules.append("23")
        long_period = self.terms.long_period
        if scales and long_period and self.days > int(long_period.over_days):
            why.cite(self.terms, "long_period")
