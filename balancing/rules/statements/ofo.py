"""The charge for not complying with an operational flow order (rule 12)."""

import polars as pl

from balancing import units
from balancing.rules.core.causes import Cause, cause_value
from balancing.rules.core.lines import cite, dth, lines, words
from balancing.rules.orders.coverage import forbids
from balancing.rules.statements.prices import PriceBoard, Quote
from balancing.tariff.balancing import BalancingTerms
from balancing.tariff.cashout import SIDES

_PENALTY = ["gas_day", "kind", "stage", "side"]


def ofo_lines(
    days: pl.DataFrame, bound: pl.DataFrame, terms: BalancingTerms, prices: PriceBoard
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Lines and holds for `days` under one set of terms. `bound` is OFOs by group and day."""
    orders = bound.select(
        "group",
        "gas_day",
        "order",
        pl.col("kind").cast(pl.String),
        "stage",
        "direction",
        "tolerance_pct",
    )
    imbalance, excess = pl.col("daily_imbalance"), pl.col("excess")
    exempt = terms.ofo.exempt_dth.scaled(units.DTH) if terms.ofo.exempt_dth else 0
    is_of_usage = terms.ofo.percent_of != "net_deliveries"
    basis = pl.col("daily_usage") + (0 if is_of_usage else imbalance)
    rows = (
        days.join(orders, on=["group", "gas_day"])
        .filter(pl.when(imbalance < 0).then(forbids("short")).otherwise(forbids("long")))
        .with_columns(
            side=pl.when(imbalance < 0).then(pl.lit("short")).otherwise(pl.lit("long")),
            wrong_way=imbalance.abs(),
            tolerance=units.percent_of(basis, pl.col("tolerance_pct")),
        )
        .with_columns(excess=pl.col("wrong_way") - pl.col("tolerance"))
        .filter(
            excess > exempt, pl.col("side").is_in([terms.ofo.only] if terms.ofo.only else SIDES)
        )
    )
    rows = rows.join(_penalties(rows, terms, prices), on=_PENALTY, nulls_equal=True)
    dearest = rows.sort(
        units.wide(excess) * pl.col("penalty"), "order", descending=[True, False]
    ).unique(["group", "gas_day"], keep="first")
    part = "the delivery target for" if terms.daily_usage == "target" else "spread from"
    by_cycle = pl.col("daily_usage") - pl.col("usage") + pl.col("spread")
    charged = lines(
        dearest.with_columns(from_day="gas_day", to_day="gas_day", estimated="rests_on_estimate"),
        "group",
        code="ofo_noncompliance",
        description=words(
            "Flow order ", pl.col("order"), ": ", pl.col("side"), " on ", pl.col("gas_day")
        ),
        quantity=excess,
        unit="Dth",
        rate=pl.col("penalty"),
        rule="12",
        citation=(pl.col("source"), pl.col("status")),
        reference=pl.col("order"),
        working=words(
            *(dth("wrong_way"), " ", pl.col("side"), ", less ", dth("tolerance"), " ("),
            *(units.as_text(pl.col("tolerance_pct"), units.PERCENT), "% of ", dth(basis)),
            " used). Of that usage, " if is_of_usage else " delivered, net). Of its usage, ",
            *(dth(by_cycle), f" was {part} cycle reads"),
        ),
        par_rate=0,
    )
    return charged, rows.drop_nulls("cause").select("group", "cause")


def _penalties(rows: pl.DataFrame, terms: BalancingTerms, prices: PriceBoard) -> pl.DataFrame:
    found: list[tuple[object, ...]] = []
    for day, kind, stage, side in rows.select(_PENALTY).unique().rows():
        penalty = terms.ofo.penalty(kind, stage, side)
        if penalty is None:
            named = kind if stage is None else f"stage {stage}"
            missing = cause_value("no_ofo_rate", kind=named, first_day=day, last_day=day)
            found.append((day, kind, stage, side, None, missing, "", ""))
            continue
        if penalty.by_charges:
            continue
        index, floor = (
            prices.quote(terms, name, day) if name else Quote(0)
            for name in (penalty.plus_price, penalty.or_price)
        )
        rate = None
        if index.price is not None and floor.price is not None:
            # A price below zero never turns a penalty into a reward.
            rate = max(0, floor.price, penalty.rate.scaled(units.RATE) + index.price)
        notice = terms.notice.ofo_minutes
        figures = [
            penalty.rate,
            terms.ofo.exempt_dth,
            *index.figures,
            *floor.figures,
            notice,
            terms.retention.percent,
        ]
        found.append((day, kind, stage, side, rate, index.missing or floor.missing, *cite(figures)))
    schema = {"gas_day": pl.Date, **dict.fromkeys(_PENALTY[1:], pl.String), "penalty": pl.Int64}
    texts = {"cause": Cause, "source": pl.String(), "status": pl.String()}
    return pl.DataFrame(found, schema={**schema, **texts}, orient="row")
