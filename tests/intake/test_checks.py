from dataclasses import replace

import polars as pl
import pytest

from balancing.errors import BadInput
from balancing.facts import TABLES
from balancing.facts.frames import meter_ids
from balancing.intake import check, parse_files, read_folder
from balancing.intake.parse.files import parse_rows
from tests.support.cli import SCENARIOS
from tests.support.intake import (
    BOOK,
    DELIVERIES,
    INTERVALS,
    ORDERS,
    READS,
    fault,
    faults,
    lines,
    listed,
    read,
    uploads,
    warnings,
)

TIMES = "2026-01-23T10:00Z,2026-01-23T18:00Z"
ENROLLMENTS = "meter,group,first_day,last_day\n"
TRADES = "month,seller,buyer,dth\n"
DECISIONS = "party,gas_day,decision,reason,by\n"


@pytest.mark.parametrize("folder", sorted(SCENARIOS.glob("*/input")), ids=lambda p: p.parent.name)
def test_a_clean_folder_comes_out_in_each_tables_schema_with_no_warning(folder):
    intake = read_folder(folder, BOOK)
    assert warnings(intake) == []
    numbered = {"meter": meter_ids(intake.facts.meters)}
    for name, table in TABLES.items():
        schema = table.schema | (numbered if name in ("reads", "intervals") else {})
        assert list(intake.facts[name].schema.items()) == list(schema.items())
    for path in folder.iterdir():
        assert intake.facts[path.stem].height == len(path.read_text().splitlines()) - 1


@pytest.mark.parametrize(
    ("table", "text", "column", "cause"),
    [
        ("reads", READS + "A1,2026-01-01,2026-01-01,1.2345,therm,", "quantity", "3 decimals"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,1.23456,dth,", "quantity", "4 decimals"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,-1,therm,", "quantity", "negative"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,,therm,", "quantity", "is empty"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,99999999,dth,", "quantity", "limit"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,1,ccf,0", "btu_factor", "too low"),
        ("reads", READS + "A1,2026-01-01,2026-01-01,1,kWh,", "unit", "not one of"),
        ("reads", READS + "A1,2026-01-02,2026-01-01,1,therm,", "last_day", "before first_day"),
        ("reads", READS + "A1,2006-01-01,2026-01-01,1,therm,", "last_day", "1,100 days"),
        ("reads", READS + "A1,2026-02-30,2026-03-01,1,therm,", "first_day", "calendar"),
        ("reads", READS + "Z9,2026-01-01,2026-01-01,1,therm,", "meter", "unknown meter 'Z9'"),
        ("deliveries", DELIVERIES + "w1,2026-01-01,P,1", "group", "likely 'W1'"),
        ("groups", "group,supplier,tariff\nG,S,eastfield", "tariff", "unknown tariff"),
        ("meters", "meter,customer,rate\nM,C,D51", "rate", "unknown rate"),
        ("meters", "meter,customer,rate,amr\nM,C,D50,maybe", "amr", "yes or no"),
        ("fixed_bills", "meter,first_month,plan,annual_therms\nA1,2026-01,x,9", "plan", "unknown"),
        ("decisions", DECISIONS + "A1,2026-01-04,default set aside,r,b", "party", "unknown group"),
        ("trades", TRADES + "2026-01,W1,W1,5", "buyer", "with itself"),
        ("trades", TRADES + "2026-01,W1,N1,5", "buyer", "stays on one"),
        ("orders", ORDERS + f"O,ofo_economic,westfield,,,,5,,,{TIMES}", "direction", "OFO needs"),
        ("orders", ORDERS + f"O,ofo_economic,westfield,,,long,,,,{TIMES}", "tolerance_pct", "OFO"),
        ("orders", ORDERS + f"O,ofo_economic,westfield,,A1,long,5,,,{TIMES}", "meter", "cannot"),
        ("orders", ORDERS + f"O,ofo_economic,westfield,,,long,5,,,{TIMES},,9", "stage", "not an"),
        ("orders", ORDERS + f"O,curtailment,westfield,,,,,,day,{TIMES}", "limit_therms", "needs"),
        ("orders", ORDERS + f"O,curtailment,westfield,,,,,5,,{TIMES}", "per", "needs"),
        ("orders", ORDERS + f"O,curtailment,westfield,N1,,,,5,day,{TIMES}", "group", "indiana"),
        (
            "orders",
            ORDERS + f"O,curtailment,westfield,,0012345,,,5,day,{TIMES}",
            "meter",
            "indiana",
        ),
        ("intervals", INTERVALS + "A1,2026-11-01T01:00,60,1", "start", "ambiguous"),
        ("intervals", INTERVALS + "A1,2026-03-08T02:30,60,1", "start", "does not exist"),
        ("intervals", INTERVALS + "A1,2026-03-01T02:30,7.5,1", "minutes", "not whole"),
    ],
)
def test_a_bad_row_is_named_by_file_row_column_and_cause(table, text, column, cause):
    found = fault({table: text})
    assert found.startswith(f"{table}.csv, row 2, column {column}: ")
    assert cause in found


def test_faults_of_all_files_and_kinds_are_reported_together():
    found = faults(
        reads=READS + "A1,2026-01-01,2026-01-09,1,therm,\nA1,2026-01-09,2026-01-10,1,therm,\n"
        "Z,x,2026-01-01,1,therm,",
        prices="date\n2026-01-01",
        deliveries=DELIVERIES + "W1,2026-01-01,P,1\n\nW1,2026-01-01,P,2",
    )
    assert [each.split(": ")[0] for each in found] == [
        "deliveries.csv, row 4, column dth",
        "prices.csv, row 1, column price",
        "reads.csv, row 3, column first_day",
        "reads.csv, row 4, column first_day",
        "reads.csv, row 4, column meter",
    ]
    assert "one key with two values" in found[0] and "row 2" in found[0]
    assert "overlaps row 2" in found[2]


def test_many_faults_of_a_kind_are_counted_after_the_first_few():
    found = faults(deliveries=DELIVERIES + "".join(f"W1,2026-01-01,P{n},x\n" for n in range(1000)))
    assert len(found) == 26
    assert "975 more rows" in found[-1]


def test_an_unreadable_list_of_meters_is_not_blamed_on_every_read():
    found = fault(meters="meter,rate\nB,D50", reads=READS + "B,2026-01-01,2026-01-01,1,therm,")
    assert found.startswith("meters.csv, row 1, column customer: is missing")


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("enrollments", ENROLLMENTS + "A1,W2,2026-01-05,\nA1,W1,2025-01-01,"),
        ("intervals", INTERVALS + "A1,2026-01-01T09:59-06:00,1,1\nA1,2026-01-01T15:00Z,60,1"),
    ],
)
def test_overlaps_are_found_in_any_row_order(table, text):
    assert "overlaps row 3" in fault({table: text})


def test_an_exact_repeat_counts_once_with_a_warning_even_in_another_file():
    row = "A1,2026-01-01,2026-01-01,5,therm,\n"
    intake = read({"reads.csv": READS + row, "reads (2).csv": READS + row.replace("5,", "5.0,")})
    assert lines(intake, "reads", "quantity") == ["5"]
    assert warnings(intake) == [
        "A1: reads (2).csv, row 2: a duplicate, repeated exactly, and counted once"
    ]


def test_reads_that_come_day_by_day_are_sorted_by_meter_and_keep_their_rows():
    text = "".join(
        f"{m},2026-01-0{d},2026-01-0{d},1,therm,\n" for d in (2, 1) for m in ("A1", "0012345")
    )
    assert read(reads=READS + text).facts.reads["row"].to_list() == [5, 3, 4, 2]


def test_a_time_with_no_offset_is_on_the_clock_of_the_meters_rate():
    intake = read(
        intervals=INTERVALS
        + "A1,2026-01-05 09:00,60,1\nS1,2026-01-05 09:00,60,1\nS1,2026-01-05T09:00Z,60,1"
    )
    assert lines(intake, "intervals", "meter", "start") == [
        "A1,2026-01-05T15:00:00Z",
        "S1,2026-01-05T09:00:00Z",
        "S1,2026-01-05T14:00:00Z",
    ]


def test_files_are_history_so_an_order_may_start_before_its_notice():
    order = "O,curtailment,westfield,NA,N/A,,,5,day,2026-01-23 18:00,2026-01-23 10:00"
    assert lines(read(orders=ORDERS + order), "orders", "group", "meter", "starts_at") == [
        ",,2026-01-23T16:00:00Z"
    ]


def test_a_group_that_is_really_called_na_is_kept():
    order = f"O,curtailment,westfield,NA,,,,5,day,{TIMES}"
    intake = read(groups="group,supplier,tariff\nNA,S,westfield", orders=ORDERS + order)
    assert lines(intake, "orders", "group") == ["NA"]


@pytest.fixture
def stored():
    text = "A1,2026-01-01,2026-01-10,1,therm,\nA1,2026-01-11,2026-01-20,1,therm,"
    reads = read(reads=READS + text).facts.reads
    return replace(listed(), reads=reads.with_columns(pl.col("meter").cast(pl.String)))


def test_a_row_with_a_known_key_replaces_it_in_the_check_for_overlaps(stored):
    text = "A1,2026-01-01,2026-01-05,2,therm,\nA1,2026-01-06,2026-01-10,2,therm,"
    assert read(known=stored, reads=READS + text).facts.reads.height == 2


@pytest.mark.parametrize("days", ["2026-01-01,2026-01-11", "2026-01-20,2026-01-25"])
def test_a_new_read_may_not_overlap_a_stored_one(stored, days):
    found = fault(known=stored, reads=f"{READS}A1,{days},2,therm,")
    assert found.startswith("reads.csv, row 2") and "the stored row 3 of reads.csv" in found


def test_parsing_alone_tells_which_stored_days_matter():
    parsed = parse_files(uploads({"reads": READS + "Z,2026-01-10,2026-01-20,1,therm,"}))
    assert [str(day) for day in parsed.span("reads")] == ["2026-01-07", "2026-01-23"]
    assert parsed.span("intervals") is None


def test_rows_of_a_request_get_their_defaults_and_the_same_checks():
    row = {"group": "W1", "gas_day": "2026-01-02", "point": "P", "dth": "12.5"}
    intake = check(parse_rows("nominations", [row], "request"), BOOK, listed())
    assert lines(intake, "nominations") == ["W1,2026-01-02,P,timely,12.5"]
    with pytest.raises(BadInput) as refusal:
        check(
            parse_rows(
                "nominations", [row | {"dth": "-1", "cylce": "id1", "point": "\ud800"}], "request"
            ),
            BOOK,
            listed(),
        )
    assert {each.column for each in refusal.value.faults} == {"dth", "cylce", "point"}
