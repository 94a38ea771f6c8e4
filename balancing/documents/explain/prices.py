"""How a price came about (rule 14)."""

from datetime import date

from balancing.documents.evidence import GroupEvidence, MeterEvidence
from balancing.documents.explain.explanation import Reasons
from balancing.rules.statements.prices import Quote
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.prices import PriceFormula
from balancing.tariff.rate import RateTerms
from balancing.words import counted, price

_CHOICES = {"greater_of": "greater", "lesser_of": "lesser", "mean_of": "mean", "sum_of": "sum"}
_ENDS = {"greater_of": "highest", "lesser_of": "lowest", "highest": "highest", "lowest": "lowest"}
Terms = BalancingTerms | RateTerms
Evidence = GroupEvidence | MeterEvidence


def explain_price(why: Reasons, evidence: Evidence, terms: Terms, name: str, day: date) -> int:
    """Says how the price of this name was reached, and gives it."""
    formula, quote = terms.price(name), evidence.worked.prices.quote(terms, name, day)
    assert quote.price is not None  # or the document would have been held
    if formula.amount:
        how = "set by the tariff"
    elif formula.take.endswith("_of"):
        for part in quote.parts:
            explain_price(why, evidence, terms, str(part), day)
        how = _of_prices(formula, quote)
    else:
        how = _of_days(why, evidence, terms, formula, quote)
    changes = f" × {formula.multiplier}" * bool(formula.multiplier)
    changes += f" + ${formula.adder}" * bool(formula.adder)
    way = {"up": "up to a multiple of", "down": "down to a multiple of"}.get(formula.rounding or "")
    changes += f", rounded {way or 'to the nearest'} ${formula.round_to}" * bool(formula.round_to)
    result = f"{price(quote.bare)}{changes} = " * bool(changes) + price(quote.price)
    why.say(f"the {name} price is {how}: {result}/Dth", "14")
    why.cite(terms, f"prices.{name}")
    return quote.price


def _of_prices(formula: PriceFormula, quote: Quote) -> str:
    if formula.take == "first_of":
        return f"the first that is known of {', '.join(formula.of)}"
    parts = " and ".join(price(quote.parts[name]) for name in formula.of)
    if formula.count:
        return f"the mean of the {formula.count} {_ENDS[formula.take]} of {parts}"
    weighted = f", weighted {' to '.join(map(str, formula.weights))}" * bool(formula.weights)
    return f"the {_CHOICES[formula.take]} of {parts}{weighted}"


def _of_days(
    why: Reasons, evidence: Evidence, terms: Terms, formula: PriceFormula, quote: Quote
) -> str:
    daily = {day: value for day, value in quote.parts.items() if isinstance(day, date)}
    chosen = next((day for day, value in daily.items() if value == quote.bare), min(daily))
    why.inputs |= evidence.prices()
    index = f"{formula.of[0]} price" if formula.of else f"{formula.index} index".strip()
    published = set(daily)
    if formula.of:  # one day stands for all in showing how that price is made
        explain_price(why, evidence, terms, formula.of[0], chosen)
    else:
        published = set(
            why.inputs["prices"].filter(index=formula.index).drop_nulls("price")["date"]
        )
    side = terms.price_gaps.fill_from if terms.price_gaps else ""
    filled = "none published; " + (
        "the mean of those either side" if side == "between" else f"the nearest {side}"
    )
    title = f"The {index} by day"
    if len(daily) > 1 and all(shown.title != title for shown in why.workings):
        shown = ((str(d), price(p), filled * (d not in published)) for d, p in daily.items())
        why.show(title, ["Day", "$/Dth", "Note"], shown)
    if set(daily) - published:
        why.cite(terms, "price_gaps")
    days = counted(len(daily), "published day" if formula.published_only else "day")
    if formula.take in ("day", "first"):
        return f"the {index} for {chosen}"
    if formula.take == "mean":
        return f"the mean of the {index} over {days}, {price(sum(daily.values()))} / {len(daily)}"
    if formula.count:
        return f"the mean of the {formula.count} {formula.take} of the {index} over {days}"
    return f"the {formula.take} of the {index} over {days}, on {chosen}"
