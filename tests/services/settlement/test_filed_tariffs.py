"""The filed examples in the books: drafts, issues, waivers, the what-if and the Position page."""

import pytest

from balancing.gasday import DAY, Month
from balancing.services.receivables.waivers import waive
from balancing.services.settlement.drafts import draft
from balancing.services.settlement.issuing import months_to_revisit
from tests.support.books import Books, adjusted
from tests.support.cli import citygate, rows
from tests.support.filed import Pool
from tests.support.folders import example_text, write_tariffs
from tests.support.live import CALLERS, Clock, Live
from tests.support.portal import Visitor

SHORT, LONG = (500, 1000), (1500, 1000)


def vectren(root, **options):
    return Pool(root, "vectren-ohio", (1000, 990), {"tco": 4}, **options)


def loaded(database, pool):
    books = Books(database)
    books.load(pool.write())
    return books


def test_one_groups_draft_has_its_earlier_breaches_and_its_share_of_a_cost(database, tmp_path):
    pool = vectren(tmp_path, since="2021-11")
    pool.group({pool.days[0] + DAY * n: SHORT for n in range(37)} | {5: SHORT})
    pool.group({5: SHORT}, "H").cost("ofo", 5, 100)
    pool.add("charges", group="G", date="2022-01-09", description="Telemetry", amount=40)
    lines = draft(database, loaded(database, pool).book, Month(2022, 1), groups=["G"]).statements
    amounts = {code: lines.filter(code=code)["amount"].sum() for code in lines["code"]}
    assert (amounts["daily_cashout"], amounts["ofo_cost"], amounts["one_off"]) == (
        199_628,
        5000,
        4000,
    )


def test_a_changed_term_is_adjusted_and_all_verifies(database, tmp_path):
    pool = Pool(tmp_path, "wisconsin-gas", (10, 10), {}, since="2021-12", rate="wisconsin-gas-tf-6")
    books = loaded(database, pool.group({"2021-12-05": (50, 50)}))
    bills = books.issue("2022-01").settlement.bills
    assert bills.filter(code="demand")["amount"].item() == 6200  # 500 therms × 31 × 0.0040
    books.put("contract_terms.csv", "party,term,effective,value", "M-G,peak_day,2022-01-01,60")
    assert adjusted(books.issue("2022-01", "A new contract")) == [("M-G", "demand", 1240)]
    assert books.faults() == []


def test_a_corrected_read_that_a_ratchet_reaches_marks_the_issued_month(database, tmp_path):
    pool = Pool(tmp_path, "wisconsin-gas", (10, 10), {}, since="2021-10", rate="wisconsin-gas-tf-6")
    books = loaded(database, pool.group())
    books.issue("2022-01")
    books.put(
        "reads.csv", "meter,first_day,last_day,quantity,unit", "M-G,2021-10-05,2021-10-05,30,dth"
    )
    assert months_to_revisit(database, books.book) == {Month(2022, 1): "rows of reads have changed"}


@pytest.mark.parametrize(
    ("what", "tax"),
    [
        ({"code": "ofo_noncompliance"}, -22_513),  # 4.948% of 4,550
        ({"line": 2, "amount": 50_000}, -2474),  # of the short day
        ({"line": 3, "penalty_only": True}, 0),  # a long day's penalty bore no tax
    ],
)
def test_a_statements_tax_follows_a_waiver(database, tmp_path, what, tax):
    books = loaded(database, vectren(tmp_path).group({5: SHORT, 9: LONG}).ofo("short", 5))
    books.issue("2022-01")
    (statement,) = books.documents(kind="statement")
    assert waive(*books.acting(), statement.number, "A pipeline cut", **what).tax == tax


def test_a_supplier_sees_its_bank_and_its_fees_so_far(database, tmp_path):
    pool = Pool(tmp_path, "columbia-ohio", (1000, 990), {"tco": 4})
    pool.group({5: (1000, 690)}, annual_dth=20_000).group(name="H").trade("G", "H", 50)
    loaded(database, pool.add("openings", group="G", first_day="2022-01-01", carry_dth=100))
    page = Visitor(Live(database, Clock("2022-02-02 12:00")).app, CALLERS["settlement"])
    text = page.read("/position?group=G&month=2022-01")
    assert "Inthebank350DthOpenedwith100Dth.Thelimitis800Dth." in "".join(text.split())
    assert "Bank transfer fee" in text


def test_the_what_if_prices_a_changed_fee(tmp_path):
    pool = Pool(tmp_path, "pgw", (1000, 980), {}).group()
    dearer = example_text("pgw.toml", ("value = 150,", "value = 175,"))
    proposed = write_tariffs(tmp_path / "proposed", {"pgw.toml": dearer})
    options = ["--proposed", proposed, "--month", "2022-01", "--out", tmp_path / "out"]
    run = citygate("what-if", pool.write(), *options)
    assert run.status == 0, run.err
    assert [row["difference"] for row in rows(tmp_path / "out" / "by_charge.csv")] == ["25.00"]
