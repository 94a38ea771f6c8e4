"""How a price came about (rule 14)."""

from datetime import date

from balancing.documents.evidence import GroupEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.documents.numbers import counted, price
from balancing.gasday import days
from balancing.tariff.balancing import BalancingTerms, PriceFormula

_CHOICES = {"greater_of": "greater", "lesser_of": "lesser", "mean_of": "mean"}


def explain_price(
    why: Reasons, evidence: GroupEvidence, terms: BalancingTerms, name: str, day: date
) -> int:
    """Says how the price of this name was reached, and gives it."""
    board, formula = evidence.worked.prices, terms.price(name)

    def quoted(asked: PriceFormula, on: date) -> int:
        """The rules' own answer for one step of the formula."""
        step = terms.model_copy(update={"prices": terms.prices | {"": asked}})
        found = board.quote(step, "", on).price
        assert found is not None  # or the statement would have been held
        return found

    bare = quoted(formula.model_copy(update={"multiplier": None, "adder": None}), day)
    index = f"{formula.index} index" if formula.index else "index"
    if formula.of:
        parts = [price(explain_price(why, evidence, terms, part, day)) for part in formula.of]
        how = f"the {_CHOICES[formula.take]} of {' and '.join(parts)}"
    else:
        month = days(evidence.worked.month.first_day, evidence.worked.last_day)
        of_day = PriceFormula(take="day", index=formula.index)
        daily = {on: quoted(of_day, on) for on in ([day] if formula.take == "day" else month)}
        _show_days(why, evidence, terms, formula.index, daily)
        over = f"the {index} over {counted(len(daily), 'day')}"
        how = {
            "day": f"the {index} for {day}",
            "mean": f"the mean of {over}, {price(sum(daily.values()))} / {len(daily)}",
        }.get(formula.take) or f"the {formula.take} of {over}, on {_when(daily, bare)}"
    final = quoted(formula, day)
    changes = f" × {formula.multiplier}" * bool(formula.multiplier)
    changes += f" + ${formula.adder}" * bool(formula.adder)
    result = f"{price(bare)}{changes} = {price(final)}" if changes else price(final)
    why.say(f"the {name} price is {how}: {result}/Dth", "14")
    why.cite(terms, f"prices.{name}")
    return final


def _when(daily: dict[date, int], wanted: int) -> date:
    return next(day for day, value in daily.items() if value == wanted)


def _show_days(
    why: Reasons, evidence: GroupEvidence, terms: BalancingTerms, index: str, daily: dict[date, int]
) -> None:
    rows = evidence.prices()["prices"]
    why.inputs["prices"] = rows
    published = set(rows.filter(index=index).drop_nulls("price")["date"])
    filled = f"none published; the nearest {terms.price_gaps.fill_from}"
    title = f"The {index} index by day".replace("  ", " ")
    if len(daily) > 1 and all(shown.title != title for shown in why.workings):
        shown = ((str(d), price(p), filled * (d not in published)) for d, p in daily.items())
        why.show(title, ["Day", "$/Dth", "Note"], shown)
    if set(daily) - published:
        why.cite(terms, "price_gaps")
