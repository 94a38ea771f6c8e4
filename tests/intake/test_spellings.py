"""Numbers, dates and words as people and their programs write them."""

import pytest

from tests.support.intake import INTERVALS, ORDERS, READS, fault, faults, lines, read, warnings


def column(header, row, cells, separator=","):
    """A file with a row for each cell, which takes the place of `{}`."""
    rows = [
        row.replace("#", str(n)).replace(",", separator).format(f'"{c}"')
        for n, c in enumerate(cells)
    ]
    return "\n".join([header.replace(",", separator), *rows])


def amounts(*cells, separator=","):
    return column("meter,date,description,amount", "A1,2026-01-20,c#,{}", cells, separator)


def volumes(*cells, separator=","):
    return column("group,gas_day,point,dth", "W1,2026-01-20,P#,{}", cells, separator)


def dates(*cells):
    return column("meter,date,description,amount", "A1,{},c#,1", cells)


def in_order(intake, table, name, key):
    return [line.split(",")[1] for line in lines(intake, table, key, name)]


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,234.50", "$12", " $ 1,000 "], ",", ["1234.5", "12", "1000"]),
        (
            ["(12.30)", "($1,200.00)", "$(5)", "-$7", "8-", "\u22129", "3 CR"],
            ",",
            ["-12.3", "-1200", "-5", "-7", "-8", "-9", "-3"],
        ),
        (["1,234", "950"], ",", ["1234", "950"]),
        ([" $ -   ", "5 dollars", "'12", "<7>", "8 DR"], ",", ["0", "5", "12", "-7", "8"]),
        (["1.234,5", "2.000", "7,25"], ";", ["1234.5", "2000", "7.25"]),
        (["1\u00a0234,5", "1 000"], ";", ["1234.5", "1000"]),
        (["1'234.50", "+.5", "7."], ";", ["1234.5", "0.5", "7"]),
        (["1,234,567", "2,000"], ";", ["1234567", "2000"]),
        (["1.5E+03", "25e-2", "12.3400000"], ",", ["1500", "0.25", "12.34"]),
        (["0.30000000000000004", "12.299999999999272"], ",", ["0.3", "12.3"]),
    ],
)
def test_a_column_of_money_is_read_in_its_one_format(cells, separator, expected):
    intake = read(charges=amounts(*cells, separator=separator))
    assert in_order(intake, "charges", "amount", "description") == expected


def test_one_cell_decides_what_the_comma_in_the_others_means():
    intake = read(deliveries=volumes("1,234", "12,5", separator="\t"))
    assert in_order(intake, "deliveries", "dth", "point") == ["1.234", "12.5"]


@pytest.mark.parametrize("cells", [["1,234", "950"], ["2.100"]])
def test_a_mark_that_could_be_either_is_refused_in_a_file_with_semicolons(cells):
    assert "ambiguous" in fault(deliveries=volumes(*cells, separator=";"))


def test_the_other_files_settle_a_mark_that_one_leaves_open():
    intake = read(
        deliveries=volumes("2.100", separator=";"), charges=amounts("7,25", separator=";")
    )
    assert lines(intake, "deliveries", "dth") == ["2100"]


def test_a_cell_with_the_other_decimal_mark_is_refused():
    found = fault(deliveries=volumes("1.5", "2.25", "3,5"))
    assert "row 4" in found and "has a decimal point" in found


@pytest.mark.parametrize(
    "cell",
    [
        "NaN",
        "inf",
        "about 5",
        "5 therms",
        "$5",
        "5%",
        "1,23,456",
        "1.2.3",
        "#DIV/0!",
        "-",
        "5\u00b2",
        "1e999",
        "0x10",
        "--5",
        "0.000000000000000123456789012345",
    ],
)
def test_what_is_not_a_number_of_dekatherms_is_refused(cell):
    assert fault(deliveries=volumes(cell)).startswith("deliveries.csv, row 2, column dth")


@pytest.mark.parametrize(
    ("cell", "dth"),
    [
        ("7", "7"),
        ("1.5e3", "1500"),
        ("1.e-9", None),
        ("1.23456", None),
        ("1_0.500", None),
        ("-1.000", None),
    ],
)
def test_an_odd_number_after_many_with_fixed_decimals_is_not_rounded(cell, dth):
    text = volumes(*["2.500"] * 100, cell)
    if dth:
        assert set(lines(read(deliveries=text), "deliveries", "dth")) == {"2.5", dth}
    else:
        assert "row 102, column dth" in fault(deliveries=text)


def test_a_price_with_three_decimals_is_not_in_the_thousands():
    intake = read(prices="date;price\n2026-01-20;3,125\n2026-01-21;N/A\n2026-01-22;0")
    assert lines(intake, "prices", "price") == ["", "0", "3.125"]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2026-1-20",
            "2026/01/20",
            "20260120",
            "1/20/2026",
            "01-20-2026",
            "1/20/26",
            "20/01/2026",
        ),
        *("20.01.2026", "20-Jan-26", "20JAN2026", "Jan 20, 2026", "Tuesday, January 20th, 2026"),
        *("46042", "46042.0", "2026-01-20 00:00:00", "1/20/2026 12:00:00 AM", "2026-01-20T00:00Z"),
        *("01202026", "1202026", "20260120.0", "#1/20/2026#", "1 / 20 / 2026", "'2026-01-20"),
        *("2026-01-20-06:00", "20th of January 2026", "1/20/2026 (Tue)", "2026\u201101\u201120"),
    ],
)
def test_a_date_is_read_in_any_usual_spelling(cell):
    assert lines(read(charges=dates(cell)), "charges", "date") == ["2026-01-20"]


def test_dates_are_month_first_unless_the_file_shows_otherwise():
    assert lines(read(charges=dates("02/03/2026")), "charges", "date") == ["2026-02-03"]
    intake = read(charges=dates("02/03/2026", "13/03/2026"))
    assert lines(intake, "charges", "date") == ["2026-03-02", "2026-03-13"]


def test_one_column_shows_the_order_for_the_other():
    intake = read(reads=READS + "A1,01/02/2026,28/02/2026,5,therm,")
    assert lines(intake, "reads", "first_day") == ["2026-02-01"]


def test_a_file_that_shows_no_order_follows_the_others_with_a_warning():
    intake = read(
        enrollments="meter,group,first_day\nA1,W1,01/04/2025", charges=dates("13/03/2026")
    )
    assert lines(intake, "enrollments", "first_day") == ["2025-04-01"]
    assert "read day first" in warnings(intake)[0]


def test_dates_in_both_orders_are_refused():
    assert "row 4" in fault(charges=dates("1/20/2026", "1/21/2026", "22/1/2026"))


@pytest.mark.parametrize("day", ["0{}/02/2026", "1.{}.2026", "26-Jan-2{}"])
def test_days_that_would_fall_one_in_each_month_or_year_are_not_guessed(day):
    found = faults(prices="date,price\n" + "".join(f"{day.format(n)},3\n" for n in (1, 2, 3)))
    assert all("ambiguous" in each for each in found)


def test_a_short_year_that_may_come_first_is_not_guessed():
    assert "ambiguous" in faults(charges=dates("26-01-05", "26-01-06"))[0]


@pytest.mark.parametrize(
    "cell", ["2026-01", "1/20", "0026-01-20", "9999-12-31", "7", "Smarch 3 2026"]
)
def test_what_is_not_a_usable_date_is_refused(cell):
    assert fault(charges=dates(cell)).startswith("charges.csv, row 2, column date")


@pytest.mark.parametrize(
    "cell",
    ["12/31/9999", "N/A", " ", "open", "31-DEC-4712", "00/00/0000", "1/0/1900", "No end date"],
)
def test_an_open_end_may_be_written_out(cell):
    intake = read(enrollments=f"meter,group,first_day,last_day\nA1,W1,2025-04-01,{cell}")
    assert lines(intake, "enrollments") == ["A1,W1,2025-04-01,"]


def test_a_last_day_with_a_time_of_day_is_not_cut_down_to_its_date():
    assert "in doubt" in fault(reads=READS + "A1,2026-01-01,2026-01-02 09:00,5,therm,")


@pytest.mark.parametrize(
    "cell", ["2026-01", "1/2026", "Jan-26", "January 2026", "202601", "1/1/2026", "46023"]
)
def test_a_month_is_read_as_excel_leaves_it(cell):
    assert lines(read(trades=f"month,seller,buyer,dth\n{cell},W1,W2,1"), "trades", "month") == [
        "2026-01"
    ]


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-01-20T21:00:00.000Z", "2026-01-20 15:00-0600", "2026-01-21T02:30+05:30"),
        *("1/20/2026 3:00 PM", "1/20/26 15:00", "20-Jan-2026 3 pm", "2026-01-20 16:00 EST"),
        *("46042.625", "1768942800", "20260120T210000Z", "2026-01-20 21:00:00 UTC"),
        *("2026-01-20-15.00.00", "20-JAN-26 03.00.00 PM", "1/20/2026 1500", "3:00 PM 1/20/2026"),
        *("Tue Jan 20 15:00:00 CST 2026", "2026-01-20 16:00 America/New_York", "202601201500"),
        *("1/20/2026 3:00p", "1/20/2026 15:00 PM"),
        *("Tue Jan 20 2026 15:00:00 GMT-0600 (Central Standard Time)", "1/20/26 4 PM (Eastern)"),
    ],
)
def test_a_time_is_read_in_any_usual_spelling(cell):
    intake = read(intervals=f"{INTERVALS}A1,{cell},60,1")
    assert lines(intake, "intervals", "start") == ["2026-01-20T21:00:00Z"]


@pytest.mark.parametrize(("zone", "hour"), [("CT", 20), ("Central Standard Time", 20), ("CST", 21)])
def test_only_a_zone_that_names_its_offset_keeps_it_in_summer(zone, hour):
    intake = read(intervals=f"{INTERVALS}A1,2026-07-20 15:00 {zone},60,1")
    assert lines(intake, "intervals", "start") == [f"2026-07-20T{hour}:00:00Z"]


@pytest.mark.parametrize("cell", ["2026-11-01 01:30 CT", "2026-01-20 15:00 EST-06:00"])
def test_a_zone_that_leaves_the_time_in_doubt_is_refused(cell):
    assert "column start" in fault(intervals=f"{INTERVALS}A1,{cell},60,1")


@pytest.mark.parametrize("cell", ["1:00", "01:00:00", "1 hour", "PT60M", "60 min"])
def test_a_length_may_be_written_as_a_duration(cell):
    intake = read(intervals=f"{INTERVALS}A1,2026-01-20 15:00,{cell},1")
    assert lines(intake, "intervals", "minutes") == ["60"]


def test_an_order_that_ends_at_a_bare_midnight_is_not_left_open():
    order = "O,curtailment,westfield,,,,,5,day,2026-01-22 10:00,2026-01-23 09:00,00:00"
    assert "column ends_at" in fault(orders=ORDERS + order)


def test_flags_are_read_as_databases_and_forms_write_them():
    cells = ["-1", "\u2713", "1.00", "0", "Unchecked"]
    intake = read(meters=column("meter,customer,rate,amr", "M#,Mill,D50,{}", cells))
    assert in_order(intake, "meters", "amr", "meter") == ["yes", "yes", "yes", "no", "no"]


def test_an_order_that_starts_on_a_bare_date_is_refused():
    order = "O,curtailment,westfield,,,,,5,day,2026-01-22 10:00,2026-01-23"
    assert "has no time of day" in fault(orders=ORDERS + order)


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("Therms", "250,therm"),
        ("MMBtu", "250,dth"),
        ("Dekatherms", "250,dth"),
        ("CCF", "250,ccf"),
        ("Mcf.", "250,mcf"),
        ("kBtu (thousand Btu)", "2.5,therm"),
        ("cubic feet", "2.5,ccf"),
    ],
)
def test_units_have_several_spellings(unit, expected):
    intake = read(reads=f"{READS}A1,2026-01-01,2026-01-01,250,{unit},1.02")
    assert lines(intake, "reads", "quantity", "unit") == [expected]


@pytest.mark.parametrize("unit", ["MBtu", "therms (x100)", "m3"])
def test_a_unit_that_is_in_doubt_is_refused(unit):
    assert "column unit" in fault(reads=f"{READS}A1,2026-01-01,2026-01-01,250,{unit},")


def test_a_tariff_or_rate_may_be_in_any_case():
    intake = read(
        groups="group,supplier,tariff\nG,Acme,Westfield", meters="meter,customer,rate\nM,C,d50"
    )
    assert lines(intake, "groups", "tariff") + lines(intake, "meters", "rate") == [
        "westfield",
        "D50",
    ]


def test_flags_classes_and_ids_survive_a_spreadsheet():
    text = 'meter,customer,rate,meter_group,amr\n"=""007""",\'=Cafe\u0301\u00a0,225.0,2.0,TRUE'
    intake = read(meters=text)
    assert lines(intake, "meters", "meter", "customer", "rate", "meter_group", "amr") == [
        "007,=Caf\u00e9,225,2,yes"
    ]
