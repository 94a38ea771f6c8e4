"""Explaining any line: of a statement, a bill or an adjustment."""

from dataclasses import astuple, dataclass
from datetime import date
from functools import cached_property

import polars as pl

from balancing import units
from balancing.documents.evidence import GroupEvidence, MeterEvidence, Tables, evidence_for
from balancing.documents.explain.bill_lines import explain_bill_line
from balancing.documents.explain.explanation import Explanation, Listing, Reasons, listing
from balancing.documents.explain.rule_texts import RULES
from balancing.documents.explain.statement_lines import explain_statement_line
from balancing.documents.print_model import Correction, PrintModel, Row
from balancing.documents.worked_month import WorkedMonth
from balancing.units import dollars, grouped
from balancing.words import price

_PRODUCT = units.QUANTITY + units.RATE


class _WithoutUsage(GroupEvidence):
    def usage(self, first_day: date, last_day: date) -> Tables:
        return {}


@dataclass(frozen=True)
class Explainer:
    worked: WorkedMonth
    model: PrintModel  # one party's, of `worked`
    title: str
    private: bool  # for the party's own eyes
    most_rows: int | None  # of each kind of input
    brief: bool = False  # without the input rows, which take most of the time where lines are many

    @cached_property
    def _evidence(self) -> GroupEvidence | MeterEvidence:
        if self.brief and self.model.heading["subject"] == "statement":
            return _WithoutUsage(self.worked, self.model.heading, self.private)
        return evidence_for(self.worked, self.model.heading, self.private)

    def line(self, line: Row) -> Explanation:
        why, evidence = Reasons(), self._evidence
        if isinstance(evidence, GroupEvidence):
            schedule = explain_statement_line(why, evidence, self.model, line)
        else:
            schedule = explain_bill_line(why, evidence, self.model, line)
        why.say(f"amount: {arithmetic(line)}", line["rule"], *_usage_rules(why))
        book = self.worked.book
        return Explanation(
            *(self.title, line["position"], line["code"], line["description"]),
            dollars(line["amount"]),
            line["estimated"],
            why.steps,
            why.workings,
            _rules(why.rules),
            f"{book.schedules[schedule].name} ({book.files[schedule]})",
            why.clauses,
            [] if self.brief else why.input_listings(self.most_rows),
        )

    def difference(
        self, line: Row, correction: Correction, billed: pl.DataFrame, recorded: list[Listing]
    ) -> Explanation:
        """An adjustment's line. `billed` is the earlier documents' lines, with their `number`."""
        code, now = line["code"], line["was"] + line["amount"]
        behind = correction.lines.filter(code=code).rows(named=True)
        steps = [
            f"Billed so far: {dollars(line['was'])}.",
            f"Recomputed on the inputs as they then stood: {dollars(now)}.",
            f"Difference: {dollars(now)} − {dollars(line['was'])} = {dollars(line['amount'])}.",
        ]
        if correction.reason and not self.private:
            steps.append(f"The reason recorded: {correction.reason}")
        earlier = (
            (row["number"], str(row["position"]), row["description"], arithmetic(row))
            for row in billed.filter(code=code).rows(named=True)
        )
        changes = [list(astuple(change)) for change in correction.changes]
        columns = ["input", "row", "before", "now", "from"]
        return Explanation(
            *(self.title, line["position"], code, line["description"]),
            dollars(line["amount"]),
            any(each["estimated"] for each in behind),
            steps,
            [listing("As billed", ["Document", "Line", "Charge", "Amount"], earlier)],
            _rules([line["rule"]]),
            "",
            [],
            [Listing("what changed", columns, changes[: self.most_rows], len(changes)), *recorded],
            [self.line(each) for each in behind],
        )


def arithmetic(line: Row) -> str:
    if line["quantity"] is None:
        return dollars(line["amount"])
    product, amount = line["quantity"] * line["rate"], dollars(line["amount"])
    exact = f"{'-' if product < 0 else ''}${grouped(abs(product), _PRODUCT, 2)}"
    result = amount if exact == amount else f"{exact}, rounded to {amount}"
    quantity = grouped(line["quantity"], units.QUANTITY)
    return f"{quantity} {line['unit']} × {price(line['rate'])} = {result}"


def _usage_rules(why: Reasons) -> list[str]:
    reads = why.inputs.get("reads")
    if reads is None:
        return []
    spread = (reads["first_day"] < reads["last_day"]) | (reads["basis"] == "spread")
    applies = {
        "1": (reads["unit"] != "therm").any(),
        "2": spread.any(),
        "3": why.inputs["intervals"].height > 0,
    }
    return [number for number, applied in applies.items() if applied]


def _rules(numbers: list[str]) -> dict[str, str]:
    """A tariff can have a charge cite a rule of the utility's own."""
    ordered = sorted(set(numbers), key=lambda number: (len(number), number))
    return {number: RULES.get(number, "As the tariff's clause says.") for number in ordered}
