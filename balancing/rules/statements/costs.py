"""Passing on what the utility paid, such as a pipeline's penalty (rule 37)."""

import polars as pl
from polars import col

from balancing import units
from balancing.rules.core.causes import cause
from balancing.rules.core.lines import lines, money, words
from balancing.rules.quantities.evaluation import Quantities
from balancing.tariff.charges import CostCharge

_COST = ["group", "from_day"]
COST_DAYS = {"from_day": col("gas_day"), "to_day": pl.coalesce("last_day", "gas_day")}


def cost_shares(
    charge: CostCharge, costs: pl.DataFrame, groups: pl.DataFrame, quantities: Quantities
) -> pl.DataFrame:
    """group, from_day, to_day, share, working: each group's part of one tariff's costs."""
    costs = costs.with_columns(col("direction").cast(pl.String), **COST_DAYS)
    own = costs.join(groups, on="group", how="semi").with_columns(
        share="amount", working=words(money("amount"), " put down to this group")
    )
    shared = costs.filter(group="").drop("group").join(groups.select("group"), how="cross")
    parts = [own] + [
        _shared(charge, rows, quantities) for _, rows in shared.group_by("from_day", "direction")
    ]
    return (
        pl.concat(part.select(*_COST, "to_day", "share", "working") for part in parts)
        .group_by(_COST)
        .agg(pl.max("to_day"), pl.sum("share"), col("working").str.join(", and "))
        .sort(_COST)
    )


def _shared(charge: CostCharge, rows: pl.DataFrame, quantities: Quantities) -> pl.DataFrame:
    """One cost, with a row for each group."""
    cost, measures = rows.row(0, named=True), quantities.measures
    leaning = cost["direction"] or "imbalance"
    name, weight = charge.shared_by or leaning, col("weight")
    measured = rows.with_columns(from_day=pl.max_horizontal("from_day", measures.since(rows)))
    is_open = measured["from_day"] <= measured["to_day"]
    rows, measured = rows.filter(is_open), measured.filter(is_open)
    weights = quantities.value(name, measured)
    if cost["direction"] and charge.shared_by:
        weights *= quantities.value(leaning, measured) > 0
    about = {"cost": cost["cost"], "first_day": cost["from_day"], "last_day": cost["to_day"]}
    if weights.has_nulls():
        measures.note(rows, cause("cost_waits", **about), held=True)
    elif not weights.sum():
        why = f"no group has any {quantities.terms.called(name)} quantity to share it by"
        told = cause("cost_unbilled", amount=units.dollars(cost["amount"]), why=why, **about)
        measures.warnings.append(pl.select(group=pl.lit(cost["tariff"]), cause=told))
    rows = rows.with_columns(weight=weights).filter(weight > 0)
    rows = units.apportion(rows, abs(cost["amount"]), "weight", "group")
    unit = " Dth" * quantities.terms.is_gas(name)
    return rows.with_columns(
        share=col("part") * (-1 if cost["amount"] < 0 else 1),
        working=words(
            *(money("amount"), " × ", units.as_text(weight, units.QUANTITY), " / "),
            *(units.as_text(weight.sum(), units.QUANTITY), f"{unit}, its part of all groups' "),
            f"{quantities.terms.called(name)} quantity",
        ),
    )


def cost_lines(
    code: str, charge: CostCharge, shares: pl.DataFrame, earlier: pl.DataFrame
) -> pl.DataFrame:
    """`earlier` is the statements' lines so far."""
    offset = (
        shares.join(earlier.filter(col("code").is_in(charge.less)), on="group", suffix="_line")
        .filter(col("to_day_line").is_between("from_day", "to_day"))
        .group_by(_COST)
        .agg(less=pl.sum("amount"))
    )
    rows = shares.join(offset, on=_COST, how="left", maintain_order="left")
    due = pl.coalesce((col("share") - col("less")).clip(lower_bound=0), "share")
    until = pl.when(col("to_day") > col("from_day")).then(words(" to ", col("to_day")))
    less = words(", less ", money("less"), f" charged as {', '.join(charge.less)}")
    return lines(
        rows.with_columns(estimated=False).filter(due != 0),
        "group",
        code=code,
        description=words(f"{charge.description}, ", col("from_day"), until),
        quantity=units.ONE,
        unit="charge",
        rate=due * units.RATE_PER_CENT,
        rule=charge.rule or "37",
        citation=(charge.filed or charge.assumed or "", "input" if charge.filed else "assumed"),
        reference=charge.cost,
        working=words(col("working"), pl.when(col("less").is_not_null()).then(less)),
        par_rate=0,
    )
