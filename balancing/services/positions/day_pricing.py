"""What settlement's daily rules need in order to try some groups' coming days."""

from datetime import date

import polars as pl
from sqlmodel import Session

from balancing.facts import TABLES, Facts
from balancing.gasday import DAY, FOREVER, Month
from balancing.rules.statements import trials
from balancing.rules.statements.trial_measures import Past, real_measures
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.services.settlement.drafts import load_inputs
from balancing.store.facts import load_table
from balancing.store.runs import issued_carry, issued_run_ids
from balancing.tariff.balancing import BalancingTerms, Tariff

_PRICES_BACK = 400 * DAY  # a tariff's price can be that of an earlier month


def load_trials(
    ctx: Context,
    session: Session,
    tariff: Tariff,
    terms: BalancingTerms,
    groups: list[str],
    first_day: date,
) -> trials.Trials:
    """Only what these terms read is loaded, so that most tariffs need no meter's usage."""
    own, names = {"group": groups}, trials.daily_quantities(terms)
    back = terms.months_back(names)
    past = _past(ctx, session, tariff, groups, back) if trials.needs_past(terms) else Past()
    since = (Month.of(first_day) - back).first_day
    targets_from = since if back and "target" in names else first_day
    trades = load_table(session, "trades").filter(pl.col("month") >= since)
    tables = {
        "orders": load_table(session, "orders").filter(tariff=tariff.id),
        "prices": load_table(session, "prices", first_day=first_day - _PRICES_BACK),
        "targets": load_table(session, "targets", where=own, first_day=targets_from),
        "trades": trades,
        "contract_terms": load_table(session, "contract_terms"),
    }
    if trials.needs_enrollments(terms):
        enrolled = load_table(session, "enrollments", where=own, first_day=since)
        tables["enrollments"] = enrolled.with_columns(pl.col("last_day").fill_null(FOREVER))
    named = pl.DataFrame({"group": groups, "tariff": tariff.id})
    return trials.Trials(real_measures(Facts.of(tables), ctx.book, named, past), past, terms)


def _past(ctx: Context, session: Session, tariff: Tariff, groups: list[str], back: int) -> Past:
    through = tariff.clock.gas_day(ctx.now()) - DAY
    month = Month.of(through)

    def work() -> Past:
        loaded = load_inputs(
            *(session, ctx.book, month),
            carry=issued_carry(session),
            as_of=through,
            estimate=True,
            groups=groups,
            meters=(),
        )
        return Past.of(loaded.statement_month, groups, (month - back).first_day)

    issued = issued_run_ids(session)
    depends_on = DependsOn(tuple(TABLES), through, given=issued)
    return cached(ctx, session, ("past", frozenset(groups), through, back), depends_on, work)
