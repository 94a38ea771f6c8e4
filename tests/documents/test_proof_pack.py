import io
import re
import shlex
import zipfile

import polars as pl
import pytest

from balancing.documents.output_folder import write_folder
from balancing.documents.print_model import Party
from balancing.documents.settlement_files import settlement_files
from balancing.errors import NotFound
from balancing.services.documents.proofs import draft_proof_pack
from tests.support.cli import citygate, rows
from tests.support.documents import MORE_SEEDS, SEEDS, draft_of, random_draft, school_pool
from tests.support.month_files import MonthFiles, daily

CHARGED = ("group", "code", "quantity", "rate", "amount")


def settled_offline(pack, folder, monkeypatch):
    """Runs the README's own command in the unzipped pack."""
    zipfile.ZipFile(io.BytesIO(pack.zipped().content)).extractall(folder)
    command = re.search(r"citygate (settle .*)", (folder / "README.txt").read_text())[1]
    monkeypatch.chdir(folder)
    run = citygate(*shlex.split(command))
    assert run.status == 0, run.out + run.err
    assert rows(folder / "result" / "bills.csv") == []
    return folder / "result"


def charged(path, group):
    return [[row[name] for name in CHARGED] for row in rows(path) if row["group"] == group]


def check_packs(draft, tmp_path, monkeypatch):
    write_folder(tmp_path / "whole", settlement_files(draft.settlement))
    for group in draft.settlement.balances["group"]:
        pack, folder = draft_proof_pack(draft, group), tmp_path / f"pack-{group}"
        result = settled_offline(pack, folder, monkeypatch)
        lines = charged(tmp_path / "whole" / "statements.csv", group)
        assert charged(result / "statements.csv", group) == lines
        assert charged(folder / "expected" / "statements.csv", group) == lines
        for name in ("positions.csv", "statement_totals.csv"):
            here, there = (
                [{k: v for k, v in row.items() if "estimated" not in k} for row in rows(path)]
                for path in (result / name, tmp_path / "whole" / name)
            )
            assert here == [row for row in there if row["group"] == group]
        check_privacy(draft, group, pack, folder)


def check_privacy(draft, group, pack, folder):
    facts, everything = draft.facts, b"\n".join(pack.files.values()).decode()
    trades = facts.trades.filter(month=draft.month.first_day).select("seller", "buyer").rows()
    named = {group, *(side for trade in trades if group in trade for side in trade)}
    supplier = facts.groups.filter(group=group)["supplier"].item()
    mine = draft.settlement.enrollments.filter(group=group)
    strangers = [
        *(set(facts.groups["group"]) - named),
        *(set(facts.groups["supplier"]) - {supplier}),
        *facts.meters.join(mine, on="meter", how="anti")["customer"],
    ]
    assert [name for name in strangers if name in everything] == []
    for name in ("nominations", "deliveries", "targets", "enrollments", "openings"):
        if f"{name}.csv" in pack.files:
            assert {row["group"] for row in rows(folder / f"{name}.csv")} == {group}
    for read in rows(folder / "reads.csv") if "reads.csv" in pack.files else []:
        spans = mine.filter(meter=read["meter"].split(" from ")[0]).select("first_day", "last_day")
        assert any(
            str(a) <= read["first_day"] == read["last_day"] <= str(b) for a, b in spans.rows()
        )


@pytest.mark.parametrize(("seed", "own_tariffs"), MORE_SEEDS or SEEDS)
def test_a_pack_settles_offline_to_the_same_cents_and_holds_no_one_elses_data(
    seed, own_tariffs, tmp_path, monkeypatch
):
    check_packs(random_draft(seed, own_tariffs), tmp_path, monkeypatch)


def test_the_seeds_reach_what_is_hard_to_prove_and_to_explain():
    reached = set()
    for seed, own in SEEDS:
        settled = random_draft(seed, own).settlement
        balances = settled.balances
        found = {name: balances[name].abs().sum() for name in ("carried_in", "bought", "sold")}
        found |= {"estimated": balances["estimated"].any(), "system": settled.system.height}
        found["default"] = settled.defaults.join(balances, on="group").height
        reached |= {name for name in found if found[name]} | set(settled.statements["code"])
        reached |= set(settled.bills["code"])
    assert reached >= {
        *("carried_in", "bought", "sold", "estimated", "system", "default"),
        *("ofo_noncompliance", "ofo_cashout", "daily_cashout", "delivery_imbalance"),
        *("supply", "last_resort", "switching", "nta", "curtailment", "one_off", "minimum", "tax"),
    }


def test_a_read_that_reaches_outside_the_enrollment_is_given_by_enrolled_day_only(tmp_path):
    files = school_pool(tmp_path)
    (files.folder / "trades.csv").write_text("month,seller,buyer,dth\n2026-01,B1,A1,12\n")
    pack = draft_proof_pack(draft_of(files), "A1")
    everything = b"".join(pack.files.values())
    assert pack.files["reads.csv"].count(b"S1,") == 10
    assert b"S1,2026-01-10,2026-01-10,151,therm" in pack.files["reads.csv"]
    assert b"B1,B1,indiana-north,yes" in pack.files["groups.csv"]
    assert [s for s in (b"4681", b"S9", b"19753", b"77.7777", b"Birch") if s in everything] == []


def test_a_meter_that_leaves_and_comes_back_holds_nothing(tmp_path, monkeypatch):
    files = MonthFiles.mill(
        tmp_path, enrollments=["M1,W1,2025-01-01,2026-01-09", "M1,W1,2026-01-20,"]
    )
    check_packs(draft_of(files), tmp_path, monkeypatch)


def test_last_months_default_in_its_waiting_days_makes_no_second_one(tmp_path, monkeypatch):
    flows = [*daily("W1,{day},P,200", "2025-12-01", "2025-12-28")]
    flows += daily("W1,{day},P,200", "2026-01-04")
    files = MonthFiles.mill(tmp_path, nominations=flows, deliveries=flows)
    files.put(
        meters=["M1,Mill,D50,,yes,,,", "M2,Kiln,D50,,yes,,,"],
        enrollments=["M1,W1,2025-01-01,", "M2,W1,2026-01-07,"],
        reads=[*daily("M1,{day},{day},1970,therm"), *daily("M2,{day},{day},500,therm")],
    ).amend(
        "westfield.toml",
        '[[version]]\neffective = 2025-01-01\ndefault.waiting_days = { value = 5, assumed = "T" }',
    )
    draft = draft_of(files)
    assert draft.settlement.enrollments.filter(~pl.col("ended_by_default"))["meter"].item() == "M2"
    check_packs(draft, tmp_path, monkeypatch)


def test_ids_that_look_like_formulas_still_settle(tmp_path, monkeypatch):
    files = MonthFiles.mill(tmp_path, groups=["W1,=Acme(),westfield"])
    files.put(
        meters=["-M1,@Mill,D50,,yes,,,"],
        enrollments=["-M1,W1,2025-01-01,"],
        reads=daily("-M1,{day},{day},2500,therm"),
    )
    pack = draft_proof_pack(draft_of(files), "W1")
    assert b"'=Acme()" in pack.files["groups.csv"]
    result = settled_offline(pack, tmp_path / "pack", monkeypatch)
    expected = charged(tmp_path / "pack/expected/statements.csv", "W1")
    assert charged(result / "statements.csv", "W1") == expected != []


def test_checking_a_pack_names_the_line_that_differs(tmp_path):
    write_folder(tmp_path / "pack", draft_proof_pack(draft_of(school_pool(tmp_path)), "A1").files)
    assert citygate("proof", "check", tmp_path / "pack").status == 0
    prices = tmp_path / "pack" / "prices.csv"
    prices.write_text(prices.read_text().replace(",3,", ",4,"))
    run = citygate("proof", "check", tmp_path / "pack")
    assert run.status == 1
    assert "Expected: cashout, 23.68 Dth × 3.15 = 74.59" in run.out
    assert "Worked out: cashout, 23.68 Dth × 4.2 = 99.46" in run.out


def test_a_folder_that_is_no_pack_is_bad_input(tmp_path):
    run = citygate("proof", "check", tmp_path)
    assert (run.status, "is not an unzipped proof pack" in run.err) == (2, True)


def test_another_supplier_gets_no_pack(tmp_path):
    with pytest.raises(NotFound):
        draft_proof_pack(
            draft_of(school_pool(tmp_path)), "A1", only=Party("supplier", "Birch Energy")
        )
