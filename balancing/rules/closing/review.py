"""What a careful analyst would stop at before issuing a month."""

import hashlib
from collections.abc import Mapping

import polars as pl
from polars import col

from balancing import units
from balancing.findings import holds_in, warnings_in
from balancing.gasday import Month, day_count
from balancing.rules.core import spans
from balancing.rules.core.lines import money, words
from balancing.rules.invoicing.adjustments import PARTY
from balancing.rules.settlement.result import Settlement

KEY = [*PARTY, "account"]  # the parts of a split bill are reviewed together
# An amount is unusual beyond this share of what last month suggests, and this many cents more.
LEEWAY_PCT, LEEWAY_CENTS = 25, 100_00
# A statement is near nothing in a good month, so it may also move by this many cents a Dth used.
LEEWAY_CENTS_A_DTH = 10
USAGE_JUMP = 5  # times last month's use a day
MOST_OF_A_KIND = 25  # the rest are one item
ITEM = {"code": pl.String(), "party": pl.String(), "text": pl.String(), "weight": pl.Int64()}


def review_items(
    settlement: Settlement,
    last_month: pl.DataFrame,
    issued: pl.DataFrame,
    other_months: Mapping[Month, str],
) -> pl.DataFrame:
    """code, party, text: every item, the weightiest of each kind first.

    `last_month` and `issued`, which is this month so far, have a row for each bill or statement:
    KEY, schedule, last_day, usage, days and amount.
    """
    before = last_month
    now, last_month, issued = (
        rows.group_by(KEY).agg(pl.sum("usage", "days", "amount"))
        for rows in (_amounts(settlement), last_month, issued)
    )
    held = settlement.holds.select(subject="document", party="party")
    months = [(str(month), why) for month, why in other_months.items()]
    assumed = settlement.assumed.group_by("schedule").len()
    warned = warnings_in(settlement.findings)
    defaults = settlement.defaults.join(
        warned.filter(code="default"), left_on="group", right_on="party", how="anti"
    )
    parts = [
        _items(warned.filter(code="default"), "default", "party", col("reason")),
        _items(defaults, "default", "group", words("is in default from ", col("first_day"))),
        _moved(now, issued.join(held, on=PARTY, how="anti")),
        _supply_changes(settlement, last_month),
        _rate_changes(settlement, before),
        _unusual(now, last_month),
        _comings_and_goings(now, last_month, held),
        _items(
            holds_in(settlement.findings),
            "held",
            "party",
            words("its ", col("document"), " is held: ", col("reason")),
        ),
        _items(
            warned.filter(col("code") != "default").sort("code"),
            col("code"),
            "party",
            col("reason"),
        ),
        _items(
            assumed,
            "assumed",
            "schedule",
            words(col("len"), " of its figures are assumed, not filed"),
        ),
        _items(
            pl.DataFrame(months, ["month", "why"], orient="row"), "other_month", "month", col("why")
        ),
    ]
    return pl.concat(parts).drop("weight")


def to_acknowledge(items: pl.DataFrame) -> pl.DataFrame:
    """key, code, party, text. A key changes with its figures, so an acknowledgement lapses then."""
    listed = []
    for (code,), own in items.group_by("code", maintain_order=True):
        rows = own.select("code", "party", "text").rows()
        listed += [(_key([row]), *row) for row in rows[:MOST_OF_A_KIND]]
        if rest := rows[MOST_OF_A_KIND:]:
            told = "have an item like those above; review.csv lists them"
            listed.append((_key(rest), code, f"{len(rest):,} more", told))
    return pl.DataFrame(
        listed, dict.fromkeys(["key", "code", "party", "text"], pl.String), orient="row"
    )


def _key(rows: list[tuple[str, ...]]) -> str:
    return hashlib.sha256(repr(rows).encode()).hexdigest()[:10]


def _items(
    rows: pl.DataFrame,
    code: str | pl.Expr,
    party: str,
    text: pl.Expr,
    weight: pl.Expr | None = None,
) -> pl.DataFrame:
    if rows.is_empty():
        return pl.DataFrame(schema=ITEM)
    found = rows.select(
        party=col(party).cast(pl.String),
        code=pl.lit(code) if isinstance(code, str) else code,
        text=text.str.strip_suffix("."),
        weight=pl.lit(0, pl.Int64) if weight is None else weight.abs().cast(pl.Int64),
    )
    return found.select(*ITEM).sort("code", -col("weight"), "party", "text")


def _amounts(settlement: Settlement) -> pl.DataFrame:
    days = day_count()
    sides = (
        (settlement.balances, "statement", "group", "supplier", "usage"),
        (settlement.periods, "bill", "meter", "customer", "therms"),
    )
    return pl.concat(
        frame.select(
            "amount",
            subject=pl.lit(subject),
            party=col(party).cast(pl.String),
            account=col(account).cast(pl.String),
            usage=usage,
            days=days,
        )
        for frame, subject, party, account, usage in sides
    )


def _moved(now: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """Issued money that goes to another account. The month's total can stay the same."""
    both = issued.join(now.join(issued, on=PARTY, how="semi"), on=KEY, how="full", coalesce=True)
    change = col("amount_right").fill_null(0) - col("amount").fill_null(0)
    changes = both.select(*KEY, change=change).filter(col("change") != 0).sort("change", "account")
    side = (
        pl.when(col("change") < 0).then(pl.lit(" is credited ")).otherwise(pl.lit(" is charged "))
    )
    moves = changes.group_by(PARTY).agg(
        told=words(col("account"), side, money(col("change").abs())).str.join(", and "),
        most=col("change").abs().max(),
        accounts=pl.len(),
    )
    text = words("money moves between accounts: ", col("told"))
    return _items(moves.filter(col("accounts") > 1), "moves_accounts", "party", text, col("most"))


def _supply_changes(settlement: Settlement, last_month: pl.DataFrame) -> pl.DataFrame:
    """Joining or leaving a group. Leaving by a default is named with the default."""
    periods = settlement.periods.group_by(col("meter").cast(pl.String)).agg(
        since=pl.min("first_day"), until=pl.max("last_day")
    )
    billed_before = col("meter").is_in(last_month.filter(subject="bill")["party"].implode())
    enrollments = settlement.enrollments
    ends = enrollments.filter(
        ~col("ended_by_default"), col("last_day") <= settlement.month.last_day
    )
    edges = pl.concat(
        [
            ends.select("meter", "group", day=spans.shifted("last_day", 1), joins=False),
            enrollments.select("meter", "group", day="first_day", joins=True),
        ]
    ).filter(pl.len().over("meter", "group", "day") == 1)  # one enrollment can follow another
    within = (col("day") > col("since")) | ((col("day") == col("since")) & billed_before)
    changes = edges.join(periods, on="meter").filter(within, col("day") <= col("until"))
    verb = pl.when("joins").then(pl.lit("joins group ")).otherwise(pl.lit("leaves group "))
    told = (
        changes.sort("day", "joins")
        .group_by("meter")
        .agg(told=words(verb, col("group"), " from ", col("day")).str.join(", and "))
    )
    return _items(told, "supply_change", "meter", col("told"))


def _rate_changes(settlement: Settlement, last_month: pl.DataFrame) -> pl.DataFrame:
    before = (
        last_month.filter(subject="bill").sort("last_day").select(meter="party", rate="schedule")
    )
    now = settlement.periods.select(
        col("meter").cast(pl.String), rate=col("rate_id").cast(pl.String), day="first_day"
    )
    bills = pl.concat([before, now], how="diagonal").sort("meter", maintain_order=True)
    bills = bills.with_columns(
        was=pl.when(col("meter") == col("meter").shift()).then(col("rate").shift())
    )
    moves = bills.filter(col("rate") != col("was"), col("day").is_not_null())
    text = words("moves from rate ", col("was"), " to ", col("rate"), " on ", col("day"))
    return _items(moves, "rate_change", "meter", text)


def _unusual(now: pl.DataFrame, last_month: pl.DataFrame) -> pl.DataFrame:
    """Last month's amount may have been all fixed or all by the therm, so either is expected."""
    was, usage, used = col("amount_was"), col("usage"), col("usage_was")
    scaled = pl.when(used > 0).then(units.share(was, usage, used.clip(1))).otherwise(was)
    low, high = pl.min_horizontal(was, scaled), pl.max_horizontal(was, scaled)
    by_dth = pl.when(subject="statement").then(usage * LEEWAY_CENTS_A_DTH // 10**units.DTH)
    leeway = LEEWAY_CENTS + by_dth.fill_null(0)
    above = col("amount") > high + high.abs() * LEEWAY_PCT // 100 + leeway
    below = col("amount") < low - low.abs() * LEEWAY_PCT // 100 - leeway
    change = col("amount") - was
    jumped = (usage * col("days_was") > used * col("days") * USAGE_JUMP) & (change.abs() > leeway)
    rows = now.join(last_month, on=KEY, suffix="_was").filter(above | below | jumped)
    text = words(
        *("its ", col("subject"), " is ", money("amount"), " for "),
        *(units.as_text(usage, units.THERMS), " therms, against ", money(was), " for "),
        *(units.as_text(used, units.THERMS), " last month"),
    )
    return _items(rows, "unusual_amount", "party", text, change)


def _comings_and_goings(
    now: pl.DataFrame, last_month: pl.DataFrame, held: pl.DataFrame
) -> pl.DataFrame:
    if last_month.is_empty():
        return pl.DataFrame(schema=ITEM)
    whose = words(col("subject"), " for ", col("account"))
    new = now.join(last_month, on=KEY, how="anti")
    gone = last_month.join(now, on=KEY, how="anti").join(held, on=PARTY, how="anti")
    has = words("has a ", whose, " of ", money("amount"), ", and had none last month")
    had = words("had a ", whose, " of ", money("amount"), " last month, and has none now")
    return pl.concat(
        [
            _items(new, "appears", "party", has, col("amount")),
            _items(gone, "vanishes", "party", had, col("amount")),
        ]
    )
