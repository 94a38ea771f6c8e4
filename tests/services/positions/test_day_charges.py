"""What a supplier is told that a day will cost is what its statement then charges."""

from datetime import date

import pytest

from balancing.gasday import days
from balancing.rules.statements.prices import indices
from balancing.services.positions.outlook import priced, priced_groups
from balancing.store.tables.expected_use import ExpectedUse
from tests.support.live import CALLERS, central, example_book
from tests.support.ordering import DTH, settled
from tests.support.portal import Visitor

DAY, USE = date(2026, 1, 15), 5000 * DTH
# Each group's order, and what it delivers.
GROUPS = {
    "short": ("short", 2345),
    "long": ("long", 7654),
    "against": ("short", 7654),
    "free": (None, 3456),
}
MONTHLY = ("cashout", "ofo_cashout", "tax", "pool_fee", "inventory")
TERMS = {"mdq_dth": 6000, "ofo_pct": 80, "annual_dth": 900_000, "most_withdrawal_dth": 1000}
# The codes beyond the ordinary OFO charge that each example must be seen to give.
ALSO = {
    "columbia-ohio": {"ofo_shortfall", "ofo_overage"},
    "delmarva": {"daily_cashout", "running_cashout", "balancing_fee"},
    "pgw": {"daily_cashout", "daily_surcharge"},
    "vectren-ohio": {"daily_cashout"},
    "vectren-ohio-choice": {"ddq", "ddq_ofo", "storage"},
    "wisconsin-gas": {"daily_cashout"},
}
STAGES = {"columbia-ohio": "ofo", "after-pge": "5"}


def flows(group, gas_days, dth, used):
    gas = [{"group": group, "gas_day": day, "point": "P", "dth": dth} for day in gas_days]
    read = {"meter": f"M-{group}", "unit": "dth", "quantity": used}
    reads = [read | {"first_day": day, "last_day": day} for day in gas_days]
    return {"nominations": gas, "deliveries": gas, "reads": reads}


def on_tariff(live, name, opens=date(2026, 1, 14), before=(0, 0)):
    """The groups are 11,000 Dth short as their books open, and their use is forecast."""
    book, terms = live.ctx.book, live.ctx.book.tariffs[name].on(DAY)
    rate = next((rate.id for rate in book.rates.values() if rate.tariff == name), "225")
    named = {"", *(index for price in terms.prices.values() for index in indices(terms, price))}
    times = {"notified_at": central("2026-01-13 08:00"), "starts_at": central("2026-01-15 09:00")}
    order = {"kind": "ofo_economic", "tariff": name, "tolerance_pct": 50_000} | times
    live.clock.set("2026-01-15 12:00")
    live.record(
        groups=[{"group": g, "supplier": "Acme", "tariff": name} for g in GROUPS],
        meters=[{"meter": f"M-{g}", "customer": "C", "rate": rate} for g in GROUPS],
        enrollments=[{"meter": f"M-{g}", "group": g, "first_day": opens} for g in GROUPS],
        openings=[{"group": g, "first_day": opens, "carry_dth": -11_000 * DTH} for g in GROUPS],
        contract_terms=[
            {"party": f"M-{g}" if term == "mdq_dth" else g, "term": term, "value": value * 10**6}
            for g in GROUPS
            for term, value in TERMS.items()
        ],
        targets=[
            {"group": g, "gas_day": day, "dth": (USE + 1234) * (day == DAY)}
            for g in GROUPS
            for day in days(opens, DAY)
        ],
        prices=[
            {"index": index, "date": day, "price": 3_000_000 + 111_100 * (n + day.day)}
            for n, index in enumerate(sorted(named))
            for day in days(opens.replace(day=1), DAY)
        ],
        orders=[
            order | {"order": g, "group": g, "direction": side, "stage": STAGES.get(name)}
            for g, (side, _) in GROUPS.items()
            if side and terms.ofo.penalty("ofo_economic", STAGES.get(name))
        ],
    )
    with live.db.write() as session:
        for group in GROUPS:
            session.add(
                ExpectedUse(group=group, gas_day=DAY, therms=USE, meters=1, unknown_meters=0)
            )
    for group in GROUPS:
        live.record(**flows(group, days(opens, date(2026, 1, 14)), *before))


def told_and_charged(live):
    figures = {group: {DAY: dth * DTH} for group, (_, dth) in GROUPS.items()}
    told = {g: day for g, (day,) in priced_groups(live.ctx, CALLERS["acme"], figures).items()}
    for group, own in figures.items():
        live.record(**flows(group, [DAY], own[DAY], USE))
    month = settled(live, as_of=DAY, groups=list(GROUPS), meters=())
    assert month.holds.is_empty(), month.holds["reason"].to_list()
    for group, day in told.items():
        lines = month.statements.filter(group=group, to_day=DAY)
        lines = lines["code", "description", "quantity", "unit", "rate", "amount", "status"].rows()
        charged = [line for line in lines if line[0] not in MONTHLY]
        assert [tuple(vars(line).values()) for line in day.lines] == charged
        assert (day.penalty or 0, day.unknown) == (sum(line[5] for line in charged), None)
    return told


@pytest.mark.parametrize("name", sorted(example_book().tariffs))
def test_a_days_lines_are_the_statements(live, name):
    on_tariff(live, name)
    told = told_and_charged(live)
    codes = {line.code for day in told.values() for line in day.lines}
    assert codes - {"ofo_noncompliance"} == ALSO.get(name, set())
    if name != "piedmont-tennessee":  # which has no OFOs
        against = "long" if name == "vectren-ohio-choice" else None
        assert [day.outside for day in told.values()] == ["short", "long", against, None]


def test_earlier_months_choose_the_days_tiers(live):
    on_tariff(live, "vectren-ohio", date(2025, 11, 1), before=(50 * DTH, 100 * DTH))
    lines = told_and_charged(live)["free"].lines
    assert all("after excess imbalances" in line.description for line in lines) and lines


@pytest.mark.parametrize(
    ("name", "group", "band"),
    [
        ("columbia-ohio", "short", "at least 4,800 Dth"),  # the posted 80% of the MDQ
        ("delmarva", "long", "at most 5,403.6 Dth"),  # 5,000 / 0.95 / 0.974
        ("vectren-ohio-choice", "short", "exactly 5,000.1234 Dth"),
    ],
)
def test_the_band_is_that_of_the_tariffs_own_order_charges(live, name, group, band):
    on_tariff(live, name)
    assert priced(live.ctx, CALLERS["acme"], group, {DAY: None})[0].band == band


def test_a_missing_contract_term_is_named_and_is_no_penalty_of_zero(live):
    on_tariff(live, "columbia-ohio")
    live.record(contract_terms=[{"party": "short", "term": "ofo_pct", "value": None}])
    (day,) = priced(live.ctx, CALLERS["acme"], "short", {DAY: DTH})
    assert (day.penalty, day.band, "ofo_pct" in day.unknown) == (None, "not known", True)


def test_the_page_lists_the_lines_and_calls_a_credit_a_credit(live):
    on_tariff(live, "vectren-ohio")
    cell = Visitor(live.app, CALLERS["acme"]).get(
        f"/nominate/penalty?group=free&gas_day={DAY}&dth=7,654"
    )
    assert "Credit for the day" in cell.text and "Daily cash-out for Jan 15, 2026" in cell.text
