"""What other exporters put in a column, a title or a note: it is obeyed, or asked about."""

import pytest

from tests.support.intake import fault, faults, lines, mapped, read, warnings, workbook

BILL = "A1,2026-01-01,2026-01-31"
NOMINATION = "Pool,Gas Day,Point,Qty{}\nW1,2026-01-13,P,200{}"
RANGE = "Pool,Point,Start Date,End Date,Qty{}\nW1,P,2026-01-13,2026-01-15,600{}"
HOUR = "Meter,Timestamp,Minutes,Therms{}\nA1,2026-01-22 10:00,60,5{}"
READING = "Meter,Date,Reading,Unit{0}\nA1,2026-01-20,5,therm{1}\nA1,2026-01-21,7,therm{1}"
SHEETS = {
    "day": ("nominations", NOMINATION),
    "range": ("nominations", RANGE),
    "therms": ("reads", f"Meter,From,Thru,Therms{{}}\n{BILL},1000{{}}"),
    "ccf": ("reads", f"Meter,From,Thru,CCF,BTU{{}}\n{BILL},1000,1.037{{}}"),
    "month": ("reads", "Meter,Bill Month,Therms{}\nA1,Jan-26,30{}"),
    "daily": ("reads", "Meter,Date,Therms{}\nA1,2026-01-20,30{}"),
    "readings": ("reads", READING),
    "hour": ("intervals", HOUR),
    "hours": ("intervals", "Meter,Date,Hour Ending,Therms{}\nA1,2026-01-22,1,5{}"),
    "price": ("prices", "Date,Price{}\n2026-01-23,9{}"),
    "hdd": ("weather", "Date,HDD{}\n2026-01-16,20{}"),
    "enrollment": ("enrollments", "Meter,Pool,Start{}\nA1,W1,2026-01-01{}"),
}


def sheet(kind, column="", cell="", title=""):
    table, text = SHEETS[kind]
    extra = (f",{column}", f",{cell}") if column else ("", "")
    return {table: f"{title}\n{text.format(*extra)}"}


@pytest.mark.parametrize(
    ("kind", "column", "cell", "question"),
    [
        ("therms", "Multiplier", "10", "has it been applied"),
        ("therms", "Factor", "1.12", "has it been applied"),
        ("hour", "Pressure Factor", "1.12", "has it been applied"),
        ("day", "Conversion", "0.1", "has it been applied"),
        ("ccf", "Mult", "X100", "has it been applied"),
        ("ccf", "Billable Volume", "1120", "the gas to settle"),
        ("day", "Net Dth", "196", "the gas to settle"),
        ("therms", "Adjustment", "120", "is it already included?"),
        ("ccf", "Manual Adj", "(15)", "is it already included?"),
        ("day", "Prior Period Adjustment (Dth)", "-5", "is it already included?"),
        ("hour", "True-up", "+0.5", "is it already included?"),
        ("readings", "Adjustments", "3", "is it already included?"),
        ("hour", "Flag", "Bad", "do the rows marked"),
        ("hdd", "Period", "Weekly", "for one day?"),
        ("day", "Energy Unit", "furlong", "not a unit that is known"),
        ("day", "Duration", "3 days", "which days"),
        ("day", "Good Thru", "1/15", "which days"),
        ("day", "Term", "Monthly", "which days"),
        ("day", "Recurring", "Y", "which days"),
        ("price", "Strip", "Jan 24-26", "which days"),
        ("month", "Service Dates", "12/15/2025 - 01/14/2026", "which days"),
        ("range", "Days", "2", "counts other days"),
        ("range", "Pattern", "Mon-Fri", "which days flow?"),
        ("range", "Daily Rate", "200", "each day's part"),
        ("enrollment", "Dropped On", "2026-01-20", "when a row ends"),
        ("day", "Status", "Confirmation pending", "do the rows marked"),
        ("day", "Reject Reason", "Late", "do the rows marked"),
        ("day", "IsActive", "0", "do the rows marked"),
        ("day", "Comments", "This was rejected by the pipeline", "do the rows marked"),
        ("hour", "HE", "10", "ending times"),
        ("hour", "Convention", "Ending", "ending times"),
        ("readings", "Read Hr", "0900", "times of day"),
        ("ccf", "Corrected?", "N", "has it been applied"),
        ("hdd", "Tbase", "60", "use that base?"),
        ("hdd", "Type", "Forecast", "actual heating weather"),
    ],
)
def test_a_column_is_asked_about_until_a_mapping_ignores_it(kind, column, cell, question):
    files = sheet(kind, column, cell)
    assert question in fault(files)
    assert not warnings(read(mapped(f'ignore = ["{column}"]', **files)))


@pytest.mark.parametrize(
    ("kind", "title", "question", "answer"),
    [
        ("day", "Rejected nominations", "do not stand", 'ignore = ["Rejected nominations"]'),
        ("day", "All values x 1000", "another unit", "factor = 1000"),
        ("day", "Volumes in BBtu", "is in bbtu", "factor = 1000"),
        ("range", "Quantities are totals for the period", "of totals", 'ranges = "each day"'),
        ("range", "End dates are exclusive", "end dates", 'leaves_out = "end date"'),
        ("ccf", "Meter multiplier: 10", "of a factor", "factor = 10"),
        ("month", "Average therms per day", "gas a day", 'ignore = ["Average therms per day"]'),
        ("therms", "Estimate made on 1/31/2026", "which rows are?", 'values.basis = "estimated"'),
        ("readings", "Index at start of gas day", "open its date", 'leaves_out = "end date"'),
        ("hour", "Usage during the previous 60 minutes", "ending times", 'times = "end"'),
        ("hours", "Hours count from the gas day's start", "hour 1", 'hours = "clock"'),
        ("price", "Prices for next-day delivery", "day of flow", 'columns.date = "Date"'),
        (
            "hdd",
            "Weekly heating degree days",
            "one day?",
            'ignore = ["Weekly heating degree days"]',
        ),
        ("hdd", "Degree days by month", "one day?", 'ignore = ["Degree days by month"]'),
        ("daily", "Monthly usage", "one day?", 'ignore = ["Monthly usage"]'),
        ("hdd", "Reference temperature: 60", "base of 60", "base_temperature = 60"),
    ],
)
def test_a_title_is_asked_about_until_a_mapping_answers(kind, title, question, answer):
    files = sheet(kind, title=title)
    assert question in fault(files)
    assert read(mapped(answer, **files)).facts[next(iter(files))].height


@pytest.mark.parametrize(
    ("kind", "column", "cell", "title"),
    [
        ("therms", "Multiplier,WNA Factor", "1.000,1.02", "No reads were estimated"),
        ("therms", "Route", "E", "Costs are estimated and exclude tax"),
        ("therms", "Prev,Curr,Multiplier", "4100,4200,10", "Meter multiplier: 1"),
        ("therms", "CCF,Pressure Factor", "893,1.12", "* = estimated"),
        ("day", "State,Term,Error Code", "OK,Daily,0", "Rejected rows are excluded"),
        ("range", "Days,Contract Term", "3,Monthly", "Prepared by GJ Smith"),
        ("month", "Service Dates", "1/1/2026 - 1/31/2026", "Year to date report"),
        ("therms", "Prev,Curr,Multiplier", "9950,50,10", ""),
        ("therms", "Mcf,Billing Factor", "96.43,1.037", ""),
        ("therms", "Rate Method,Estimated Peak Therms,Notes", "Prorated,55,visit cancelled", ""),
        ("day", "Usage,Days Remaining,Delivery Month,Month End", "46001,18,Jan 26,2026-01", ""),
        ("therms", "Adjustment,Adj,Adjustments", "0.00,0,", "Monthly usage"),
        ("therms", "Gas Cost Adjustment,Adjustment,Adjustment No", "12.50,$4.00,17", ""),
        ("hour", "Signal,Battery Status", "Bad,Bad", ""),
        ("hdd", "", "", "Daily degree days, from the monthly report"),
        ("price", "Period,Price hub", "Winter,Chicago", ""),
        ("hour", "HE", "11", "West End plant interval data"),
    ],
)
def test_what_changes_nothing_is_harmless(kind, column, cell, title):
    (table,) = files = sheet(kind, column, cell, title)
    assert lines(read(files), table) == lines(read(sheet(kind)), table)


def test_a_mapping_applies_a_multiplier_to_therms():
    files = mapped('factor_columns = ["Multiplier"]', **sheet("therms", "Multiplier", "10"))
    assert lines(read(files), "reads", "quantity") == ["10000"]


@pytest.mark.parametrize(
    ("column", "cell", "title"),
    [
        ("IsEstimate", "True", ""),
        ("Estimated Usage", "1000", ""),
        ("Estimate Reason", "No access", ""),
        ("Method", "Prorated", ""),
        ("Note", "(1)", "(1) Estimated reading"),
        ("", "", "Read type: Estimated"),
    ],
)
def test_other_marks_of_an_estimate(column, cell, title):
    assert lines(read(sheet("therms", column, cell, title)), "reads", "basis") == ["estimated"]


def test_an_unknown_word_among_verdicts_is_asked_about():
    text = NOMINATION.format(",Result", ",OK\nW1,2026-01-14,P,5,NOK")
    assert "marked 'NOK'" in fault(nominations=text)


@pytest.mark.parametrize("title", ["Hourly usage (EST)", "Eastern Standard Time"])
def test_a_title_may_name_the_zone_alone(title):
    assert lines(read(sheet("hours", title=title)), "intervals", "start") == [
        "2026-01-22T05:00:00Z"
    ]


def test_a_time_of_24_00_is_not_taken_for_a_start():
    assert "is 24:00" in fault(intervals=HOUR.format("", "").replace("10:00", "24:00"))


def test_a_range_may_leave_out_its_start():
    intake = read(mapped('leaves_out = "start date"', **sheet("range")))
    assert lines(intake, "nominations", "gas_day") == ["2026-01-14", "2026-01-15"]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("W1,P,200,210,500", "row 2 gives a total of 500, but its dates add up to 410"),
        (
            "W1,P,200,210,410\nTotal,,200,99,",
            "total of 99 for '1/14/2026', but the rows add up to 210",
        ),
    ],
)
def test_days_across_are_held_against_their_totals(rows, warning):
    (said,) = warnings(read(nominations=f"Pool,Point,1/13/2026,1/14/2026,Total\n{rows}"))
    assert warning in said


def test_units_under_days_across_are_obeyed():
    text = "Pool,Point,1/13/2026,1/14/2026\n,,therms,therms\nW1,P,2000,2100"
    assert lines(read(nominations=text), "nominations", "dth") == ["200", "210"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("January 2026\nPool,Point,12/31,1/1\nW1,P,5,6", "gas_day: is missing"),
        ("Printed 12/28/2025\nPool,Point,1/13,1/14\nW1,P,5,6", "gas_day: is missing"),
        ("Pool,Point,,1/13/2026,1/14/2026\nW1,P,4,5,6", "is among the dates"),
        ("Pool,Point,Gas Day,Dth\nW1,P,1/13/2026,5\nW1,All points,1/13/2026,5", "subtotal"),
        (",Pool,Point,Gas Day,Dth\nK1,W1,P,1/13/2026,5\nK2,W1,P,1/13/2026,5", "tells rows 2 and 3"),
    ],
)
def test_gas_is_not_misdated_lost_or_counted_twice(text, cause):
    assert cause in faults(nominations=text)[0]


def test_a_row_marked_rebilled_may_be_the_old_one():
    text = f"Meter,From,Thru,Therms,Status\n{BILL},500,Rebilled\n{BILL},450,"
    assert "which of them stands?" in fault(reads=f"{text}Billed")
    assert lines(read(reads=f"{text}Original"), "reads", "quantity") == ["500"]


def test_figures_that_only_happen_to_multiply_show_nothing():
    assert "has it been applied" in fault(sheet("therms", "Multiplier,Cost", "10,100"))


def test_a_cancelled_row_still_shows_the_decimal_mark():
    rows = [[*BILL.split(","), *each] for each in (("1.500,5", "Cancelled"), ("1.450", "Rebill"))]
    book = workbook({"S": [["Meter", "From", "Thru", "Therms", "Type"], *rows]})
    assert lines(read({"reads.xlsx": book}), "reads", "quantity") == ["1450"]


@pytest.mark.parametrize(
    ("column", "mark"), [("Status", "Confirmed"), ("Result", "Accepted"), ("Confirmed?", "Y")]
)
def test_a_blank_among_confirmed_rows_is_asked_about(column, mark):
    text = NOMINATION.format(f",{column}", f",{mark}\nW1,2026-01-14,P,5, ")
    assert f"row 3, column {column}: is empty, though" in fault(nominations=text)
    for kept, gas in (([mark], ["200"]), ([mark, ""], ["200", "5"])):
        intake = read(mapped(f'keep."{column}" = {kept}', nominations=text))
        assert lines(intake, "nominations", "dth") == gas


@pytest.mark.parametrize(
    ("column", "mark", "reads"),
    [
        ("Status", "Cancelled", ["7,measured"]),
        ("Void?", "Y", ["7,measured"]),
        ("Status", "E", ["5,estimated", "7,measured"]),
        ("Status", "Final bill", ["5,measured", "7,measured"]),
    ],
)
def test_a_blank_among_marks_of_exceptions_stands(column, mark, reads):
    text = f"Meter,From,Thru,Therms,{column}\n{BILL},5,{mark}\nA1,2026-02-01,2026-02-28,7,"
    assert lines(read(reads=text), "reads", "quantity", "basis") == reads


def test_a_day_with_no_price_needs_no_status():
    intake = read(prices="Date,Price,Status\n2026-01-23,9,Published\n2026-01-24,,")
    assert lines(intake, "prices", "price") == ["", "9"]


def test_the_dates_show_whether_a_monthly_report_lists_days():
    text = "Monthly degree days\nDate,HDD\n2026-01-16,20\n2026-01-{},30"
    assert lines(read(weather=text.format(17)), "weather", "hdd") == ["20", "30"]
    assert "for one day?" in fault(weather=text.format(23))


@pytest.mark.parametrize("header", ["Date,Weekly HDD", "Date,HDD (monthly)", "Week Ending,HDD"])
def test_a_header_of_longer_periods_is_not_read_as_days(header):
    assert faults(weather=f"{header}\n2026-01-16,90")


def test_gas_that_a_bill_lists_under_each_charge_counts_once():
    text = f"Meter,From,Thru,Therms,Item,Cost\n{BILL},450,Delivery,90\n{BILL},450,Gas Supply,200"
    assert lines(read(reads=text), "reads", "quantity") == ["450"]
    assert "tells rows 2 and 3" in fault(reads=text.replace("Gas Supply", "Boiler"))
    assert "tells rows 2 and 3" in fault(reads=text.replace("Gas Supply", "Delivery"))
    assert "two values" in fault(reads=text.replace("450,Gas", "400,Gas"))
