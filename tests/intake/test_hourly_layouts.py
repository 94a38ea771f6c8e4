"""Hours that are numbered, given by their ends, or laid across. A1 is on Central time."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.intake import fault, green_button, lines, mapped, read

WINTER, SPRING, FALL = "2026-01-15", "2026-03-08", "2026-11-01"
MIDNIGHT = {WINTER: 6, SPRING: 6, FALL: 5}  # in UTC
DAY = list(range(1, 25))


def down(day, labels, header="Meter,Date,Hour Ending,Therms"):
    return header + "".join(f"\nA1,{day},{label},{n}" for n, label in enumerate(labels, 1))


def across(day, labels, cells):
    return f"Meter,Date,{','.join(map(str, labels))}\nA1,{day},{','.join(map(str, cells))}"


def assert_in_a_row(files, day, count, hour=None, minutes=60):
    """The intervals follow each other from midnight, with 1, 2, 3... therms."""
    start = datetime.fromisoformat(day).replace(hour=hour or MIDNIGHT[day], tzinfo=UTC)
    intake = read(files if isinstance(files, dict) else {"intervals": files})
    assert lines(intake, "intervals", "start", "minutes", "therms") == [
        f"{start + timedelta(minutes=minutes * n):%Y-%m-%dT%H:%M:%SZ},{minutes},{n + 1}"
        for n in range(count)
    ]


@pytest.mark.parametrize(
    "text",
    [
        down(WINTER, [f"HE{n:02}" for n in DAY], "Meter,Date,Hour,Usage"),
        down(WINTER, DAY, "Meter No,Usage Date,HE,Therms"),
        down(WINTER, range(24), "Meter,Date,Hour,Therms"),
        down(WINTER, range(24), "Meter,Date,Hour Beginning,Therms"),
        down(WINTER, [f"{n:02}00" for n in DAY], "Meter,Date,Time,Therms"),
        down(WINTER, [f"{n % 24}:00" for n in DAY], "Meter,Date,Interval Ending,Therms"),
        down(
            WINTER,
            [f"{n}:00,60" for n in DAY],
            "Times are hour-ending\nMeter,Date,Time,Minutes,Therms",
        ),
        across(WINTER, [*DAY, "Total"], [*DAY, 300]),
        across(WINTER, [f"HE {n}" for n in range(1, 26)], [*DAY, 0]),
        across(WINTER, [f"{n}:00" for n in range(24)], DAY),
        across(WINTER, [f"{(n - 1) % 12 + 1} {'PM' if 12 <= n < 24 else 'AM'}" for n in DAY], DAY),
        "Meter,Hour Ending,Therms" + "".join(f"\nA1,{WINTER} {n}:00,{n}" for n in DAY),
        "Meter,Interval End,Minutes,Therms"
        + "".join(f"\nA1,{WINTER}T{n}:00-06:00,60,{n}" for n in DAY),
        "Timestamps mark the end of each interval\nMeter,Timestamp,Therms"
        + "".join(f"\nA1,{WINTER} {n}:00,{n}" for n in DAY),
    ],
)
def test_an_ordinary_day(text):
    assert_in_a_row(text, WINTER, 24)


@pytest.mark.parametrize(
    "text",
    [
        down(SPRING, DAY[:23]),
        down(SPRING, [1, 2, *DAY[3:]]),
        down(SPRING, [1, *DAY[2:]]),
        across(SPRING, DAY, [1, 2, "", *DAY[2:23]]),
        across(SPRING, DAY, [1, 2, 0, *DAY[2:23]]),
        across(SPRING, DAY, [1, 0, *DAY[1:23]]),
        across(SPRING, [*DAY, 25], [*DAY[:23], 0, 0]),
        down(SPRING, [0, 1, *range(3, 24)], "Meter,Date,Hour Beginning,Therms"),
    ],
)
def test_the_day_of_23_hours(text):
    assert_in_a_row(text, SPRING, 23)


@pytest.mark.parametrize(
    "text",
    [
        down(FALL, range(1, 26)),
        down(FALL, [1, 2, *DAY[1:]]),
        down(FALL, [1, 2, "2*", *DAY[2:]]),
        down(FALL, [1, 2, 25, *DAY[2:]]),
        down(FALL, [f"{n}:00" for n in (1, *DAY)]),
        down(
            FALL,
            ["1,N", "2,N", "2,Y", *(f"{n},N" for n in DAY[2:])],
            "Meter,Date,HE,DSTFlag,Therms",
        ),
        down(
            FALL,
            ["1,CDT", "2,CDT", *(f"{n},CST" for n in DAY[1:])],
            "Meter,Date,HE,Time Zone,Therms",
        ),
        down(FALL, [0, 1, *range(1, 24)], "Meter,Date,Hour Beginning,Therms"),
        across(FALL, [f"HE{n}" for n in range(1, 26)], range(1, 26)),
        across(FALL, [*(f"HE{n}" for n in DAY), "HE2 DST"], [1, 2, *range(4, 26), 3]),
        "Meter,Hour Ending,Therms"
        + "".join(f"\nA1,{FALL} {h}:00,{n}" for n, h in enumerate([1, *DAY], 1)),
    ],
)
def test_the_day_of_25_hours(text):
    assert_in_a_row(text, FALL, 25)


@pytest.mark.parametrize("day", [SPRING, FALL])
def test_24_hours_on_a_clock_change_day_need_their_zone(day):
    assert "how the clock change was counted" in fault(intervals=down(day, DAY))
    assert_in_a_row(mapped('zone = "Etc/GMT+6"', intervals=down(day, DAY)), day, 24, hour=6)


def test_quarter_hours_across():
    labels = [f"{n // 4}:{n % 4 * 15:02}" for n in range(1, 97)]
    assert_in_a_row(across(WINTER, labels, range(1, 97)), WINTER, 96, minutes=15)


def test_a_date_is_a_gas_day_if_its_hours_or_a_mapping_show_it():
    assert_in_a_row(down(WINTER, [*DAY[9:], *DAY[:9]]), WINTER, 24, hour=15)
    assert_in_a_row(mapped('hours = "gas day"', intervals=down(WINTER, DAY)), WINTER, 24, hour=15)
    as_text = read(intervals=down(WINTER, sorted(f"{n}:00" for n in DAY)))
    assert lines(as_text, "intervals", "start")[0] == f"{WINTER}T06:00:00Z"


def test_hours_under_a_gas_day():
    assert_in_a_row(down("2026-03-07", DAY[:23], "Meter,Gas Day,Hour,Therms"), "2026-03-07", 23, 15)
    header = "Meter,Gas Day,Hour Ending,Therms"
    assert_in_a_row(down(WINTER, [*DAY[9:], *DAY[:9]], header), WINTER, 24, hour=15)
    assert "is hour 1 the gas day's first hour" in fault(intervals=down(WINTER, DAY, header))
    assert_in_a_row(
        mapped('hours = "gas day"', intervals=down(WINTER, DAY, header)), WINTER, 24, 15
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (down(WINTER, [5, 6], "Meter,Date,Hour,Therms"), "its start or its end?"),
        (down(WINTER, range(1, 26)), "is not an hour of 2026-01-15"),
        (across(WINTER, ["1E+00", *DAY[1:]], DAY), "is among the hours, but is not one"),
        (down(WINTER, [1, "noon"]), "'noon' is not an hour"),
        (down(WINTER, DAY).replace("A1", "B7", 1), "unknown meter 'B7'"),
        (f"Hour ending\nmeter,start,minutes,therms\nA1,{WINTER} 10:00,60,5", "start or its end?"),
        (f"Meter,Time,Minutes,Therms\nA1,{WINTER} 10:00,60,5\nTimes are hour ending", "note under"),
    ],
)
def test_hours_in_doubt_are_refused(text, cause):
    assert cause in fault(intervals=text)


def test_green_button_qualities_give_estimated_intervals():
    feed = green_button([(1768456800, 3600, 1000), (1768460400, 3600, 2000)])
    qualities = "".join(f"<ReadingQuality><quality>{n}</quality></ReadingQuality>" for n in (8, 17))
    intake = read({"download.xml": feed.replace("<value>2000", f"{qualities}<value>2000")})
    assert lines(intake, "intervals", "therms", "basis") == ["1,measured", "2,estimated"]
    feed = feed.replace("<uom>", "<defaultQuality>9</defaultQuality><uom>")
    assert lines(read({"download.xml": feed}), "intervals", "basis") == ["estimated"] * 2
