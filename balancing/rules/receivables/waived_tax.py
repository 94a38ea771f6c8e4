"""The tax that goes with waived charges (rule 27)."""

from collections.abc import Mapping

import polars as pl

from balancing import units
from balancing.rules.statements.charges import in_direction
from balancing.tariff.balancing import BalancingTerms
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
        base = sum(billed.get(each, 0) for each in taxed)
        gone = sum(waived.get(each, 0) + credits.get(each, 0) for each in taxed)
        credits[code] = _credit(charge, billed.get(code, 0), base, gone, waived.get(code, 0))
    return credits


def waived_statement_tax(
    terms: BalancingTerms, lines: pl.DataFrame, waivers: pl.DataFrame
) -> dict[str, int]:
    """The same for a statement, whose tax can fall on only some of a code's lines.

    `lines` have a `reference`, which a waiver (code, reference, penalty_only, cents) of one names.
    """
    credits: dict[str, int] = {}
    for code, charge in terms.charges.items():
        if not (isinstance(charge, PercentCharge) and charge.tax):
            continue
        codes = charge.of or terms.above(code)
        taxed = lines.filter(pl.col("code").is_in(codes), in_direction(charge))
        gone = sum(credits.get(each, 0) for each in codes)
        sums = waivers.group_by("code", "reference", "penalty_only").agg(pl.sum("cents"))
        for its_code, reference, penalty_only, cents in sums.rows():
            own, every = (rows.filter(code=its_code) for rows in (taxed, lines))
            if reference:
                gone += cents * (reference in own["reference"])
            elif penalty_only and (whole := int(every["penalty"].sum())) > 0:
                gone += units.divide(cents * int(own["penalty"].sum()), whole)
            else:
                gone += min(cents, max(0, int(own["amount"].sum())))
        tax, waived = (
            lines.filter(code=code)["amount"].sum(),
            waivers.filter(code=code)["cents"].sum(),
        )
        credits[code] = _credit(charge, int(tax), int(taxed["amount"].sum()), gone, int(waived))
    return credits


def _credit(charge: PercentCharge, tax: int, base: int, gone: int, waived: int) -> int:
    """`gone` is what is waived of the tax's `base`, and `waived` of the tax itself."""
    left = max(0, base - gone)
    percent = charge.percent.scaled(units.PERCENT) if charge.percent else None
    if percent is not None and tax == units.divide(base * percent, units.WHOLE):
        still_due = units.divide(left * percent, units.WHOLE)
    else:  # the party is exempt or has its own percentage, or that changed inside the period
        still_due = units.divide(tax * left, base) if base > 0 else tax
    return max(0, tax - max(still_due, waived))
