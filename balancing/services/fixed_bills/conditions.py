"""What a customer agrees to, besides the price, to be read before enrolling."""

from dataclasses import dataclass

from balancing.gasday import Month
from balancing.services.core.access import CUSTOMER, SETTLEMENT, Caller, require
from balancing.services.core.context import Context
from balancing.services.fixed_bills.calculator import plan_terms
from balancing.tariff.figure import Figure


@dataclass(frozen=True)
class Condition:
    text: str
    status: str  # assumed, if any figure in it is; else filed


def plan_conditions(ctx: Context, caller: Caller, plan: str, first_month: Month) -> list[Condition]:
    require(caller, CUSTOMER, SETTLEMENT)
    terms = plan_terms(ctx.book, plan, first_month.first_day)
    leaving = terms.early_exit
    return [
        _condition("It can be rescinded at no cost for {} days.", terms.rescission_days),
        _condition(
            "After that, leaving early costs ${}, ${} for each month left and an adjustment to"
            " the metered use: at most {}% of the annual amount.",
            *(leaving.fee, leaving.per_month_left, leaving.cap_pct),
        ),
        _condition("Use over {}% above the profile, weather aside, can end it.", terms.overuse_pct),
        _condition(
            "It renews at a new amount, after {} days' notice, unless that is declined.",
            terms.renewal_notice_days,
        ),
    ]


def _condition(words: str, *figures: Figure) -> Condition:
    status = "assumed" if any(figure.assumed for figure in figures) else "filed"
    return Condition(words.format(*figures), status)
