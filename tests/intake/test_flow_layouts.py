"""Nominations, deliveries, prices and orders as schedulers and their systems lay them out."""

import pytest

from balancing.errors import BadInput
from balancing.intake import Source
from balancing.intake.parse.live_flows import read_flows
from tests.support.intake import fault, faults, lines, mapped, read, warnings

THREE_DAYS = ["2026-01-13,200", "2026-01-14,200", "2026-01-15,200"]
MONTH = ",".join(map(str, range(1, 32)))
THEN = "," * 12 + "200,200,200" + "," * 16
NOMINATIONS = [
    "Pool,Point,13/01/2026,14/01/2026,15/01/2026\nW1,P,200,200,200",
    "Pool,Point,Flow Date(s),Dth\nW1,P,1/13/2026 - 1/14/2026,200\nW1,P,1/15/2026,200",
    "Pool,Point,First Gas Day,Last Gas Day,Dth\nW1,P,1/13/2026,1/15/2026,200",
    "Pool,Point,Begin Date,End Date,Daily Qty\nW1,P,1/13/2026,1/15/2026,200",
    "Group,Location,From,Thru,Dth/day\nW1,P,13-Jan-26,15-Jan-26,200",
    "POOL|LOC|BEG_DT|END_DT|NOM_QTY\nW1|P|20260113|20260114|200\nW1|P|20260115|20260115|200",
    "Pool,Point,Gas Day,Through,Quantity\nW1,P,2026-01-13,2026-01-14,200\nW1,P,2026-01-15,,200",
    "Pool,Point,Start Gas Day,End Gas Day (exclusive),Dth\nW1,P,2026-01-13,2026-01-16,200",
    "Pool,Point,Effective Date,Valid Until,Therms\nW1,P,2026-01-13,2026-01-15,2000",
    "Pool,Point,Flow Start,Flow End,Package,Dth\nW1,P,1/13/26,1/15/26,a,150\n"
    "W1,P,1/13/26,1/15/26,b,50",
    "Pool,Point,Tue 1/13/2026,Wed 1/14/2026,Thu 1/15/2026,Fri 1/16/2026\nW1,P,200,200,200,",
    "Nominations, January 2026\n\nPool,Point,13-Jan,14-Jan,15-Jan\n,,Tue,Wed,Thu\nW1,P,200,200,200",
    "Pool,Point,Svc Req K,2026-01-13,2026-01-14,2026-01-15,Total Dth\n"
    "W1,P,K1,100,100,200,400\nW1,P,K2,100,100,,200\nTotal,,,200,200,200,600",
    f"Pool,Point,Month,{MONTH}\nW1,P,2026-01,{THEN}",
    f"January 2026 volumes in therms\nPool,Point,{MONTH}\nW1,P,{THEN.replace('200', '2000')}",
    "Pool,Point,Start Date,End Date,Qty,Nom Status\n"
    "W1,P,1/13/2026,1/15/2026,200,Scheduled\nW1,P,1/15/2026,1/20/2026,9,REJECTED - late",
    "Pool,Point,Start Date,End Date,Qty,Void?\nW1,P,1/13/2026,1/15/2026,200,N\n"
    "W1,Q,1/13/2026,1/15/2026,7,Y",
    "Pool,Point,From,Thru,Qty,Outcome\nW1,P,1/13/2026,1/15/2026,200,OK\n"
    "W1,Q,1/13/2026,1/13/2026,7,Withdrawn",
    "Pool,Point,From,Thru,Qty,Measured In\nW1,P,1/13/2026,1/15/2026,2000,therms",
]


@pytest.mark.parametrize("text", NOMINATIONS)
def test_each_layout_of_nominations_gives_the_same_days(text):
    assert lines(read(nominations=text), "nominations", "gas_day", "dth") == THREE_DAYS


@pytest.mark.parametrize(
    ("columns", "cells", "question"),
    [
        ("Status", ["Pending"], "do the rows marked 'Pending' count?"),
        ("Stat", ["A", "Z9"], "do the rows marked 'Z9' count?"),
        ("Confirmed?", ["N"], "do the rows marked 'N' count?"),
        ("Notes", ["cancelled by phone"], "do the rows marked"),
        ("Good Till", ["2026-01-20"], "on which days"),
        ("Flow Date", ["2026-01-14"], "on which days"),
        ("State", ["Pending"], "do the rows marked"),
        ("Repeat", ["through month end"], "which days does a row cover?"),
        ("Days", ["3"], "which days does a row cover?"),
        ("Shipper Ref", ["a", "b"], "is all that tells rows 2 and 3 apart"),
        ("Basis of Qty", ["GJ"], "'GJ' is not one of"),
        ("End Date", ["12/31/9999"], "outside the years"),
        ("End Date,End Time", ["2026-01-14,09:00"], "does a range stop"),
        ("End Date", ["2026-01-14", "2026-01-15"], "is also in the range of row 2"),
        ("Contract,Side", ["K1,Receipt", "K2,Delivery"], "both directions"),
    ],
)
def test_a_column_that_may_change_a_nomination_is_asked_about(columns, cells, question):
    rows = "".join(f"\nW1,2026-01-13,P,200,{each}" for each in cells)
    assert question in fault(nominations=f"Pool,Gas Day,Point,Quantity,{columns}{rows}")


def test_harmless_columns_still_load():
    header = "Entered On,Last Updated,To,Status,Account Status,Phone,Price,MDQ,Notes,Invoice Date"
    cells = (
        "2026-01-12,2026-01-14 10:00,Mill,Confirmed,Cancelled,555-0100,3.15,900,as agreed,2/5/26"
    )
    intake = read(nominations=f"Pool,Gas Day,Point,Quantity,{header}\nW1,2026-01-13,P,200,{cells}")
    assert lines(intake, "nominations", "gas_day", "dth") == THREE_DAYS[:1]
    assert "these columns were not read" in warnings(intake)[0]


@pytest.mark.parametrize(
    "title",
    ["Units: GJ", "UOM = e3m3", "Daily MCF report", "All volumes in gigajoules", "Unit: bbl"],
)
def test_a_titles_unit_is_never_passed_over(title):
    assert faults(deliveries=f"{title}\nPool,Gas Day,Point,Volume\nW1,2026-01-13,P,200")


def test_a_unit_in_a_closing_note_is_not_passed_over():
    text = "Pool,Gas Day,Point,Volume\nW1,2026-01-13,P,200\nAll volumes are in "
    assert "note under the table" in fault(deliveries=text + "therms")
    assert lines(read(deliveries=text + "Dth"), "deliveries", "dth") == ["200"]


def test_a_delivery_over_a_range_may_be_its_total():
    text = "Pool,Point,From,Thru,Quantity\nW1,P,2026-01-13,2026-01-15,200"
    assert "for each day of a range, or for all of it?" in fault(deliveries=text)
    intake = read(mapped('ranges = "each day"', deliveries=text))
    assert lines(intake, "deliveries", "gas_day", "dth") == THREE_DAYS


def test_a_contract_stands_in_later_cycles_and_adds_up_across_files():
    head = "group,gas_day,point,cycle,Contract,dth\n"
    files = {
        "nominations-1.csv": f"{head}W1,2026-01-13,P,timely,K1,500\nW1,2026-01-13,P,evening,K1,600",
        "nominations-2.csv": head + "W1,2026-01-13,P,timely,K2,500\n" * 2,
    }
    assert lines(read(files), "nominations", "cycle", "dth") == ["evening,1100", "timely,1000"]


def test_one_contract_with_two_figures_is_refused():
    text = "group,gas_day,point,Contract,dth\nW1,2026-01-13,P,K1,5\nW1,2026-01-13,P,K1,6"
    assert "contract 'K1' is also in row 2" in fault(deliveries=text)


def test_a_mapping_adds_rows_up():
    text = "group,gas_day,point,dth,Truck\nW1,2026-01-13,P,5,a\nW1,2026-01-13,P,5,b"
    assert lines(read(mapped("add_up = true", deliveries=text)), "deliveries", "dth") == ["10"]


def test_ranges_are_counted_before_they_are_expanded():
    rows = "".join(f"\nW1,P{n},2026-01-01,2028-12-31,5" for n in range(2000))
    assert "limit of 2,000,000 days" in fault(nominations=f"Pool,Point,From,Thru,Dth{rows}")


def test_the_live_path_takes_days_across_and_packages_but_leaves_no_row_out():
    text = b"Pool,Point,Contract,Package,1/13/2026,1/14/2026\nW1,P,K1,a,5,6"
    rows = read_flows(Source("noms.csv", text), "nominations")
    assert [(r["gas_day"].day, r["contract"], r["dth"]) for r in rows] == [
        (13, "K1 / a", 50_000),
        (14, "K1 / a", 60_000),
    ]
    with pytest.raises(BadInput, match="marked 'Rejected'"):
        text = b"Pool,Point,Gas Day,Dth,Status\nW1,P,1/13/2026,5,Rejected"
        read_flows(Source("noms.csv", text), "nominations")


@pytest.mark.parametrize(
    "header",
    [
        "Trade Date,Flow Date Start,Flow Date End,Index Price",
        "Trade date,Delivery start date,Delivery end date,Wtd avg price $/MMBtu",
        "Traded,Begin,End,Midpoint",
        "TRADE_DT,FLOW_FROM,FLOW_TO,PRICE",
    ],
)
def test_a_price_is_for_each_day_of_its_flow(header):
    intake = read(prices=f"{header}\n1/23/2026,1/24/2026,1/25/2026,9")
    assert lines(intake, "prices", "date", "price") == ["2026-01-24,9", "2026-01-25,9"]


@pytest.mark.parametrize(
    ("column", "cell"), [("For Delivery On", "1/24/2026"), ("Currency", "CAD")]
)
def test_a_column_that_may_change_a_price_is_asked_about(column, cell):
    assert column in fault(prices=f"Date,Price,{column}\n1/23/2026,9,{cell}")


@pytest.mark.parametrize(
    "header",
    [
        "Notice Date,Notice Time,Start Date,Start Time,End Date,End Time",
        "Issued,Time,Effective Date,Time,End Date,Time",
        "NOTIFIED_DT,NOTIFIED_TM,BEG_DT,BEG_TM,END_DT,END_TM",
    ],
)
def test_an_orders_dates_and_times_may_stand_apart(header):
    intake = read(
        orders=f"order,kind,tariff,direction,tolerance_pct,{header}\n"
        "O1,ofo_economic,westfield,short,5,1/21/2026,2:00 PM,1/22/2026,0900,,"
    )
    assert lines(intake, "orders", "notified_at", "starts_at", "ends_at") == [
        "2026-01-21T20:00:00Z,2026-01-22T15:00:00Z,"
    ]
