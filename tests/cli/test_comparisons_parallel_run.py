from datetime import date

import openpyxl
import pytest

from tests.support.cli import SCENARIOS, citygate, rows

# January gives N1 219.04, N2 0.00, 0201 574.80, 0202 124.84 and 0203 374.29.
# December gives 0202 95.20, and holds 0201.
CASE = SCENARIOS / "school-pool" / "input"
JANUARY = ("--month", "2026-01")
AMOUNTS = ("billed", "recomputed", "difference", "status")


def compare(tmp_path, billed, *options, folder=CASE):
    path = tmp_path / "billed.csv"
    path.write_bytes(billed if isinstance(billed, bytes) else billed.encode())
    given = [folder] if folder else []
    return citygate("parallel-run", *given, "--billed", path, "--out", tmp_path / "out", *options)


def table(tmp_path, name, *columns):
    return [tuple(row[column] for column in columns) for row in rows(tmp_path / "out" / name)]


@pytest.mark.parametrize("source", ["files", "database"])
def test_each_party_is_listed_with_its_difference_the_worst_first(tmp_path, source, request):
    if source == "database":
        request.getfixturevalue("sqlite_database")
        assert citygate("import", CASE).status == 0
    billed = "party,amount\n0201,574.80\n0202,124.82\n0203,374.32\nN1,200\n0999,17\n"
    options = (*JANUARY, "--tolerance", "0.02")
    run = compare(tmp_path, billed, *options, folder=CASE if source == "files" else None)
    assert run.status == 0, run.err
    assert table(tmp_path, "by_party.csv", "party", *AMOUNTS) == [
        ("N1", "200.00", "219.04", "19.04", "differs"),
        ("0203", "374.32", "374.29", "-0.03", "differs"),
        ("0999", "17.00", "", "", "only_billed"),
        ("N2", "", "0.00", "", "only_recomputed"),
        ("0202", "124.82", "124.84", "0.02", "within_tolerance"),
        ("0201", "574.80", "574.80", "0.00", "matches"),
    ]
    assert "4 statements and bills, $1,273.94 billed, $1,292.97 recomputed (+$19.03)" in run.out
    assert "only billed: 1, $17.00" in run.out


def test_charges_are_compared_by_code_even_where_the_total_agrees(tmp_path):
    lines = {"Customer Charge": 17, "delivery": 87, "DELIVERY": "0.08", "riders": "10.76", "nta": 0}
    billed = "".join(f"0202,{code},{amount}\n" for code, amount in lines.items())
    run = compare(
        tmp_path, f"party,code,amount\n{billed}0202,switching,10", *JANUARY, "--listed-only"
    )
    assert table(tmp_path, "by_party.csv", "party", "status") == [("0202", "matches")]
    found = {
        code: tuple(rest) for code, *rest in table(tmp_path, "by_charge.csv", "code", *AMOUNTS)
    }
    assert found["customer_charge"] == ("17.00", "17.00", "0.00", "matches")
    assert found["delivery"] == ("87.08", "87.08", "0.00", "matches")
    assert found["riders"] == ("10.76", "", "-10.76", "only_billed")
    assert found["rider_psa"] == ("", "6.26", "6.26", "only_recomputed")
    assert found["nta"][-1] == "matches"
    assert "riders: 1 line" in run.out


def test_the_files_months_are_compared_and_a_hold_is_never_taken_for_zero(tmp_path):
    billed = "party,month,amount\n0201,2025-12,500\n0202,2025-12,95.20\n0201,2026-01,574.80\n"
    run = compare(tmp_path, billed, "--listed-only")
    assert run.status == 3
    assert table(tmp_path, "by_party.csv", "month", "party", *AMOUNTS) == [
        ("2025-12", "0201", "500.00", "", "", "held"),
        ("2025-12", "0202", "95.20", "95.20", "0.00", "matches"),
        ("2026-01", "0201", "574.80", "574.80", "0.00", "matches"),
    ]
    assert "weather is missing" in table(tmp_path, "by_party.csv", "reason")[0][0]
    assert (
        "2025-12: is in the file, but was not asked for" in compare(tmp_path, billed, *JANUARY).out
    )


def workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Billed"], [], ["Meter No", "Month", "Amount"], ["0201", date(2026, 1, 1), 574.8]):
        book.active.append(row)
    book.save(tmp_path / "billed.xlsx")
    return (tmp_path / "billed.xlsx").read_bytes()


@pytest.mark.parametrize(
    "saved",
    [
        '\ufeffParty , AMOUNT\r\n 0201 ,"$574.80"\r\n\r\nTotal,574.80\r\n',
        "Account;Amount\n0201;574,80\n",
        "meter\tamount\n0201\t600.00\n0201\t(25.20)\n".encode("utf-16"),
        workbook,
    ],
    ids=["excel csv", "semicolons", "unicode text", "workbook"],
)
def test_the_billed_file_is_read_as_people_save_it(tmp_path, saved):
    run = compare(
        tmp_path, saved(tmp_path) if callable(saved) else saved, *JANUARY, "--listed-only"
    )
    assert run.status == 0, run.err
    assert table(tmp_path, "by_party.csv", "party", "status") == [("0201", "matches")]


def test_other_headers_are_read_through_a_mapping(tmp_path):
    mapping = 'files = "billed.csv"\ncolumns = { party = "SVC", amount = "NET" }'
    (tmp_path / "mappings.toml").write_text(f"[[mapping]]\n{mapping}")
    assert "matches: 1" in compare(tmp_path, "SVC,NET\n0201,574.80\n", *JANUARY).out


def test_a_damaged_id_a_repeated_row_and_a_wrong_total_are_pointed_out(tmp_path):
    compare(tmp_path, "party,amount\n201,574.80\n=1+1,5\n=1+1,5\nTotal,9\n", *JANUARY)
    warnings = dict(table(tmp_path, "warnings.csv", "party", "reason"))
    assert "it is likely '0201'" in warnings["201"]
    assert "row 4 of billed.csv repeats another" in warnings["'=1+1"]
    assert "the rows add up to $584.80" in warnings["billed.csv"]


@pytest.mark.parametrize(
    ("billed", "options", "causes"),
    [
        (
            "party,amount\n0201,abc\n0202,\n,5\n0203,1.005\n",
            JANUARY,
            ["row 2, column amount", "row 3, column amount", "row 4, column party", "row 5, col"],
        ),
        ("party,sum\n0201,5\n", JANUARY, ["row 1, column amount: is missing"]),
        ("party,amount\n0201,5\n", (), ["row 2, column month: is empty"]),
        ("party,code,amount\n0201,nta,5\n0201,,5\n", JANUARY, ["row 3, column code"]),
        ("party,month,amount\n0201,2025-11,5\n", JANUARY, ["No billed amount is for those months"]),
        ("party,amount\n", JANUARY, ["has no billed amounts"]),
        ("", JANUARY, ["billed.csv"]),
        (b"%PDF-1.7", JANUARY, ["is a PDF"]),
    ],
)
def test_a_bad_file_exits_2_with_each_fault_and_writes_nothing(tmp_path, billed, options, causes):
    run = compare(tmp_path, billed, *options)
    assert (run.status, (tmp_path / "out").exists()) == (2, False)
    assert [cause for cause in causes if cause not in run.err] == []
