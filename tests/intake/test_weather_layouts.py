"""Weather as its publishers give it, and normals in a file of their own."""

import pytest

from tests.support.intake import fault, lines, mapped, read, warnings

DEGREE_DAYS = (
    "Description:,{}-based heating degree days with a base temperature of {}\nSource:,x\n\n"
)
DAY = "2026-01-16"


@pytest.mark.parametrize(
    "text",
    [
        'STATION,NAME,DATE,PRCP,TMAX,TMAX_ATTRIBUTES,TMIN\nU1,"FIELD, IN '
        f'US",{DAY},0.1,38,",,W",20',
        DEGREE_DAYS.format("Fahrenheit", "65 F") + f"Date,HDD 65,% Estimated\n{DAY},36,0",
        DEGREE_DAYS.format("Celsius", "18.3C") + f"Date,HDD 18.3,% Estimated\n{DAY},20,0",
        "Heating degree days for base temperatures at and around 65F\nDate,64,65,66\n"
        f"{DAY},35,36,37",
        f"Date,Max Temp (\u00b0C),Min Temp (\u00b0C)\n{DAY},3.33,-6.67",
        f"Date,Temp,Units\n{DAY},-1.67,degC",
        f"Date,Temp\n{DAY},-1.67 \u00b0C",
        f"date,temp_c\n{DAY},-1.67",
        f"Date,High,Low\n,\u00b0C,\u00b0C\n{DAY},3.33,-6.67",
        f"Units: metric\nDate,TAVG\n{DAY},-1.67",
        f"Airport temperatures (deg C)\nDate,Mean\n{DAY},-1.67",
        f"Station: Washington D.C.\nDate,Mean Temp\n{DAY},29",
    ],
)
def test_each_publishers_layout_gives_the_same_day(text):
    (row,) = lines(read(weather=text), "weather", "hdd", "normal_hdd")
    assert row in ("36,", "36.01,")


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (DEGREE_DAYS.format("Fahrenheit", "60 F") + f"Date,HDD\n{DAY},31", "base of 60 Fahrenheit"),
        (f"Date,HDD 15.5\n{DAY},17", "base of 15.5 Celsius"),
        (f"Date,HDD60\n{DAY},17", "base of 60"),
        (f"Date,HDD (base 55)\n{DAY},17", "base of 55"),
        (f"Date,HDD (\u00b0C)\n{DAY},17", "to what base?"),
        (f"Date,HDD,Base\n{DAY},17,60", "does your tariff use that base?"),
        (f"Date,Temp,Scale\n{DAY},-5,C\n2026-01-17,30,F", "both Celsius and another"),
        (f"30-year normals\nDate,HDD\n{DAY},37", "says normals"),
        (f"Date,Temp (C),Normal HDD\n{DAY},-5,30", "Celsius or Fahrenheit?"),
        (f"Cooling degree days\nDate,Degree Days\n{DAY},0", "cooling"),
        (f"Date,Temp\n{DAY},-5\nTemperatures are in Celsius", "note under the table"),
    ],
)
def test_a_scale_or_base_in_doubt_is_asked_about(text, question):
    assert question in fault(weather=text)


def test_a_tariffs_own_base_is_taken_by_mapping():
    intake = read(mapped("base_temperature = 60", weather=f"Date,HDD 60\n{DAY},31"))
    assert lines(intake, "weather", "hdd") == ["31"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"Date,TMAX,TMIN\n{DAY},56,-44", "the daily range on 2026-01-16 is 100 \u00b0F"),
        (f"Date,TMAX,TMIN\n{DAY},2.2,-6.7", "if they are in Celsius"),
        (f"Date,TMAX,TMIN\n{DAY},5,-2\n2026-04-16,18,8", "if they are in Celsius"),
        ("date,hdd\n2026-07-14,40", "40 degree days on 2026-07-14 are implausible"),
        (f"Date,TMAX,TMIN\n{DAY},38,20\n2026-01-17,M,M", "2026-01-17 has no temperature"),
    ],
)
def test_implausible_weather_is_named(text, warning):
    assert warning in warnings(read(weather=text))[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("normals.csv", "Day,HDD\nJan 16,37\n29-Feb,30"),
        ("weather normals.csv", "Date,HDD\n1/16,37\n2/29,30"),
        ("normals.csv", "Month,Day,Normal Mean Temp\nJanuary,16,28\n2,29,35"),
        (
            "USW0001.csv",
            "STATION,DATE,month,day,DLY-HTDD-NORMAL\nU1,01-16,1,16, 37.0\nU1,02-29,2,29,30",
        ),
        ("normals.csv", "Date,HDD\n16.01.2024,37\n29.02.2024,30"),
        ("Climate Normals.csv", "Date,Normal HDD\n2025-01-16,37\n2026-01-16,37\n2024-02-29,30"),
    ],
)
def test_normals_are_by_calendar_day(name, text):
    assert lines(read({name: text}), "normals") == ["01-16,37", "02-29,30"]


def test_a_normal_needs_a_day_of_the_calendar():
    assert "'02-30' is not a month and a day" in fault(normals="date,hdd\n02-30,5")


def test_normals_for_one_day_of_each_month_may_be_day_first():
    assert "is ambiguous" in fault(normals="date,hdd\n06/01,37\n07/01,37\n08/01,37")


def test_one_bitter_day_among_others_is_not_taken_for_celsius():
    assert not warnings(read(weather=f"Date,TMAX,TMIN\n{DAY},5,-2\n2026-01-17,25,8"))
