from decimal import Decimal

import pytest

from balancing.store.batches import revision
from tests.support.cli import citygate, rows
from tests.support.folders import Settled, example_text, pools, write_inputs, write_tariffs

MONTHS = ["2026-01", "2026-02", "2026-03"]
PGE, RATE = "after-pge.toml", "after-pge-transport.toml"
CARRY_2 = {PGE: example_text(PGE, ("up_to_pct = { value = 5,", "up_to_pct = { value = 2,"))}
DEARER = 'charges.customer_charge.amount = { value = 300, assumed = "Proposal" }'


@pytest.fixture
def folder(tmp_path):
    """Each month A is 300 Dth short on 10,180 used, and B is even. The price is $4."""
    volumes = {"A": (10_000, 10_180), "B": (10_000, 9_880)}
    return write_inputs(tmp_path / "in", **pools("after-pge", MONTHS, volumes))


def what_if(tmp_path, folder, texts, *options):
    proposed = write_tariffs(tmp_path / "proposed", texts)
    given = [folder] if folder else []
    return citygate("what-if", *given, "--proposed", proposed, "--out", tmp_path / "out", *options)


def table(tmp_path, name, *columns, **where):
    found = [row for row in rows(tmp_path / "out" / name) if where.items() <= row.items()]
    return [tuple(row[column] for column in columns) for row in found]


def test_each_side_carries_its_own_gas_from_month_to_month(tmp_path, folder):
    run = what_if(tmp_path, folder, CARRY_2, "--month", MONTHS[0], "--to", MONTHS[2])
    assert run.status == 0, run.err
    # Now 509 Dth can be carried, and as proposed 203.6; the rest is cashed at $5.
    assert table(tmp_path, "by_charge.csv", "present", "proposed", "difference", party="A") == [
        ("0.00", "482.00", "482.00"),
        ("455.00", "1500.00", "1045.00"),
        ("1500.00", "1500.00", "0.00"),
    ]
    assert table(tmp_path, "by_party.csv", "party", "difference")[:2] == [
        ("A", "1527.00"),
        ("B", "0.00"),
    ]
    assert table(tmp_path, "carry.csv", "group", "present_dth", "proposed_dth") == [
        ("A", "-509", "-203.6")
    ]
    assert "Paying more: 1; less: 0; the same: 1." in run.out
    assert "cashout: +$1,527.00" in run.out


def test_both_sides_open_with_the_carry_that_the_present_tariff_left(tmp_path, folder):
    what_if(tmp_path, folder, CARRY_2, "--month", MONTHS[1])
    # 300 carried in and 300 more: 396.4 beyond 2%. From its own January it would be 300.
    assert table(tmp_path, "by_party.csv", "present", "proposed", party="A") == [
        ("455.00", "1982.00")
    ]


def test_the_database_gives_the_same_as_the_files_and_is_left_as_it_was(tmp_path, folder, database):
    def written():
        return {path.name: path.read_text() for path in (tmp_path / "out").glob("[bch]*.csv")}

    months = ("--month", MONTHS[1], "--to", MONTHS[2])
    what_if(tmp_path, folder, CARRY_2, *months)
    from_files = written()
    assert citygate("import", folder).status == 0
    for month in MONTHS[:2]:
        assert citygate("issue", "--month", month, "--out", tmp_path / "issued").status == 0
    with database.read() as session:
        before = revision(session)
    assert what_if(tmp_path, None, CARRY_2, *months).status == 0
    assert (written(), len(from_files)) == (from_files, 5)
    with database.read() as session:
        assert revision(session) == before
    assert Settled(None, MONTHS[1], tmp_path / "s").amounts("statements") == {"cashout": "455.00"}


def test_a_month_held_on_one_side_is_shown_and_counts_on_neither(tmp_path, folder):
    later = example_text(RATE, ("2023-01-01", "2026-02-01"), ("value = 250", "value = 300"))
    run = what_if(tmp_path, folder, {RATE: later}, "--month", MONTHS[0], "--to", MONTHS[1])
    assert run.status == 3
    amounts = ("present", "proposed", "difference")
    assert table(tmp_path, "by_charge.csv", *amounts, party="M-A", code="customer_charge") == [
        ("250.00", "", ""),
        ("250.00", "300.00", "50.00"),
    ]
    assert table(tmp_path, "by_party.csv", *amounts, "months_held", party="M-A") == [
        ("12466.00", "12516.00", "50.00", "1")
    ]
    assert table(tmp_path, "by_code.csv", *amounts, code="customer_charge") == [
        ("500.00", "600.00", "100.00")
    ]
    assert "M-A, 2026-01, proposed: rate after-pge-transport has no version" in run.out


def test_a_party_that_is_held_throughout_has_no_amounts_at_all(tmp_path, folder):
    (folder / "prices.csv").unlink()
    assert what_if(tmp_path, folder, CARRY_2, "--month", MONTHS[1]).status == 3
    assert table(tmp_path, "by_party.csv", "present", "proposed", party="A") == [("", "")]
    assert table(tmp_path, "holds.csv", "side", party="A") == [("present",), ("proposed",)]


def test_a_filing_for_next_year_is_tried_on_past_months_with_its_days_terms(tmp_path, folder):
    filing = {"any-name.toml": f"{example_text(RATE)}[[version]]\neffective = 2027-01-01\n{DEARER}"}

    def change(*options):
        run = what_if(tmp_path, folder, filing, "--month", MONTHS[0], *options)
        return run.out, sum(Decimal(d) for (d,) in table(tmp_path, "by_party.csv", "difference"))

    told, total = change()
    assert (total, "its version of 2027-01-01 starts after these months" in told) == (0, True)
    assert change("--terms-of", "2027-01-01")[1] == 100


@pytest.mark.parametrize(
    ("texts", "options", "cause"),
    [
        ({}, [], "at least one proposed tariff file"),
        ({"a.toml": "id = "}, [], "proposed/a.toml: is not valid TOML"),
        ({PGE: example_text(PGE, ("rounding", "roundng"))}, [], "retention.roundng"),
        ({"a.toml": example_text(RATE, ("after-pge-transport", "nipsco-251"))}, [], "another kind"),
        (CARRY_2, ["--terms-of", "2001-01-01"], "no version in force for 2001-01-01"),
        (CARRY_2, ["--to", "2025-12"], "The last month is from 2026-01"),
    ],
)
def test_a_bad_proposal_exits_2_and_writes_nothing(tmp_path, folder, texts, options, cause):
    run = what_if(tmp_path, folder, texts, "--month", MONTHS[0], *options)
    assert (run.status, (tmp_path / "out").exists()) == (2, False)
    assert cause in run.err
