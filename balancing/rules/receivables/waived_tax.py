"""The tax that goes with waived charges (rule 27)."""

from collections.abc import Mapping

from balancing import units
from balancing.tariff.charges import PercentCharge
from balancing.tariff.rate import ONE_OFF, RateTerms


def waived_tax(
    terms: RateTerms, billed: Mapping[str, int], waived: Mapping[str, int]
) -> dict[str, int]:
    """Cents to credit of each tax, so that what is left of it is the tax on what is left to pay.

    `billed` and `waived` are cents by code. `waived` has only what staff waived, a tax included.
    """
    codes, credits = list(terms.charges), dict[str, int]()
    is_fixed_bill = any(billed[code] for code in billed.keys() - {*codes, ONE_OFF})
    for place, (code, charge) in enumerate(terms.charges.items()):
        if not (isinstance(charge, PercentCharge) and charge.tax):
            continue
        above = billed.keys() - {*codes[place:], ONE_OFF}
        taxed = above if is_fixed_bill else charge.of or above
        tax, base = billed.get(code, 0), sum(billed.get(each, 0) for each in taxed)
        left = max(0, base - sum(waived.get(each, 0) + credits.get(each, 0) for each in taxed))
        percent = charge.percent.scaled(units.PERCENT)
        if tax == units.divide(base * percent, units.WHOLE):
            still_due = units.divide(left * percent, units.WHOLE)
        else:  # the meter is exempt, or the percentage changed inside the period
            still_due = units.divide(tax * left, base) if base > 0 else tax
        credits[code] = max(0, tax - max(still_due, waived.get(code, 0)))
    return credits
