import io
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from balancing.tariff.parse import parse_tariffs
from tests.support.nominating import confirm, in_bulk, nominate, refusal, scheduled, standing

# For each gas day: timely, evening, id1, id2 and id3 close at these moments, in UTC.
DEADLINES = {
    "2026-01-15": ["01-14 19:00", "01-15 00:00", "01-15 16:00", "01-15 20:30", "01-16 01:00"],
    "2026-03-07": ["03-06 19:00", "03-07 00:00", "03-07 16:00", "03-07 20:30", "03-08 01:00"],
    "2026-03-08": ["03-07 19:00", "03-08 00:00", "03-08 15:00", "03-08 19:30", "03-09 00:00"],
    "2026-10-31": ["10-30 18:00", "10-30 23:00", "10-31 15:00", "10-31 19:30", "11-01 00:00"],
    "2026-11-01": ["10-31 18:00", "10-31 23:00", "11-01 16:00", "11-01 20:30", "11-02 01:00"],
}


@pytest.mark.parametrize("gas_day", DEADLINES)
def test_each_cycle_is_open_to_its_last_second_and_no_longer(live, clock, gas_day):
    acme, taken = live.acme, []
    for deadline in DEADLINES[gas_day]:
        clock.set(f"2026-{deadline}+00:00")
        taken.append(nominate(acme, "10", gas_day).json()["cycle"])
        clock.advance(seconds=1)
        after = nominate(acme, "10", gas_day).json()
        taken.append(after.get("cycle") or after["reason"])
    assert taken == [
        *("timely", "evening", "evening", "id1", "id1"),
        *("id2", "id2", "id3", "id3", "too_late"),
    ]


@pytest.mark.parametrize(
    ("gas_day", "dth"), [("2026-01-15", "2400"), ("2026-03-07", "2300"), ("2026-10-31", "2500")]
)
@pytest.mark.parametrize(("time", "floor"), [("09:30", 500), ("14:00", 900), ("18:00", 1300)])
def test_a_cut_cannot_go_below_what_has_flowed(live, clock, gas_day, dth, time, floor):
    nominate(live.acme, dth, gas_day)
    clock.set(f"{gas_day} {time}")
    refused = nominate(live.acme, f"{floor - 1}.9999", gas_day)
    assert (refusal(refused), refused.json()["floor_dth"]) == ("below_flowed", str(floor))
    assert nominate(live.acme, str(floor), gas_day).status_code == 201


def test_the_floor_follows_earlier_raises_and_pipeline_cuts(live, clock):
    nominate(live.acme, "4800")
    confirm(live.control, "2400")
    clock.set("2026-01-15 09:30")
    assert scheduled(live.acme)["floor_dth"] == "500"
    nominate(live.acme, "4300")  # 3,800 Dth over the 19 hours left
    clock.set("2026-01-15 14:00")
    assert nominate(live.acme, "0").json()["floor_dth"] == "1300"


def test_every_version_is_kept_and_the_latest_of_a_cycle_is_the_fact(live_both, clock):
    acme = live_both.acme
    nominate(acme, "10", contract="K-3")
    nominate(acme, "20.5", contract="K-3")
    clock.set("2026-01-14 15:00")
    nominate(acme, "30", contract="K-3")
    clock.set("2026-01-16 08:00")
    nominate(acme, "40")
    versions = acme.get("/nominations?group=W1").json()["items"]
    assert [(v["dth"], v["cycle"], v["contract"], v["status"]) for v in versions] == [
        ("40", None, None, "refused"),
        ("30", "evening", "K-3", "accepted"),
        ("20.5", "timely", "K-3", "accepted"),
        ("10", "timely", "K-3", "accepted"),
    ]
    assert standing(live_both) == {(15, "P", "timely"): 20.5, (15, "P", "evening"): 30}
    assert scheduled(acme)["contract"] == "K-3"


def test_naming_a_cycle_refuses_a_later_one_and_never_picks_it(live, clock):
    assert nominate(live.acme, "5", cycle="id3").json()["cycle"] == "timely"
    clock.set("2026-01-14 13:00:01")
    assert refusal(nominate(live.acme, "5", cycle="timely")) == "cycle_closed"


def test_only_gas_control_enters_a_late_one_and_only_with_a_reason(live, clock):
    clock.set("2026-01-16 10:00")
    assert refusal(nominate(live.acme, "5", reason="We forgot")) == "too_late"
    assert refusal(nominate(live.control, "5")) == "too_late"
    late = nominate(live.control, "5", reason="Phoned at 12:55", cycle="timely").json()
    assert (late["cycle"], late["reason"], late["note"]) == ("timely", "late", "Phoned at 12:55")
    assert "Phoned at 12:55" in live.notices("Acme", "nomination")[-1]
    assert standing(live) == {(15, "P", "timely"): 5}


def test_a_late_one_that_would_not_stand_is_refused(live, clock):
    clock.set("2026-01-14 15:00")
    nominate(live.acme, "7")
    late = nominate(live.control, "5", reason="Phoned", cycle="timely")
    assert refusal(late) == "later_cycle_stands"


def test_a_range_is_all_or_none_unless_asked_otherwise(live_both):
    entry = {"gas_day": "2026-01-13", "last_day": "2026-01-15", "dth": "9"}
    refused = in_bulk(live_both.acme, entry)
    assert refusal(refused) == "too_late"
    assert [error["gas_day"] for error in refused.json()["errors"]] == ["2026-01-13"]
    assert standing(live_both) == {}
    taken = in_bulk(live_both.acme, entry, partial=True).json()
    assert (taken["accepted"], taken["refused"]) == (2, 1)
    assert standing(live_both) == {(14, "P", "id1"): 9, (15, "P", "timely"): 9}


@pytest.mark.parametrize(
    ("entries", "reason"),
    [
        ([{"dth": "1"}, {"dth": "2"}], "repeated"),
        ([{"dth": "1", "last_day": "2026-01-14"}], "bad_range"),
        ([{"dth": "1", "last_day": "2199-01-01"}], "too_many_days"),
        ([{"dth": "1", "gas_day": "1999-01-01"}], "no_tariff"),
    ],
)
def test_a_request_that_makes_no_sense_has_a_named_reason(live, entries, reason):
    assert refusal(in_bulk(live.acme, *entries)) == reason


def test_listed_points_and_their_shares_are_checked(live):
    points = """
[version.nominations.points]
North.least_pct = { value = 40, assumed = "Terms" }
North.most_pct = { value = 60, assumed = "Terms" }
South = {}
"""
    texts = dict(live.ctx.book.texts)
    texts["westfield.toml"] += points
    live.restart(parse_tariffs(texts))

    def split(north, south):
        return in_bulk(
            live.acme, {"point": "North", "dth": north}, {"point": "South", "dth": south}
        )

    assert refusal(nominate(live.acme, "5", point="West")) == "unknown_point"
    assert refusal(split("39.9999", "60.0001")) == refusal(split("61", "39")) == "point_share"
    assert [split(*pair).status_code for pair in [(0, 0), (40, 60), (60, 40)]] == [201] * 3
    assert refusal(nominate(live.acme, "39", point="South")) == "point_share"


def test_the_lesser_of_nominated_and_confirmed_is_scheduled_and_a_cut_is_told_once(live_both):
    live = live_both
    nominate(live.acme, "100")
    assert confirm(live.control, "120").json()[0]["scheduled_dth"] == "100"
    assert live.notices("Acme", "cut") == []
    for _ in range(2):
        cut = confirm(live.control, "80", reason="Compressor outage").json()[0]
    assert (cut["scheduled_dth"], cut["reason"], cut["known"]) == ("80", "pipeline_cut", True)
    (told,) = live.notices("Acme", "cut")
    assert "80 Dth is scheduled" in told and "Compressor outage" in told
    assert scheduled(live.acme)["detail"] == "Compressor outage"
    assert standing(live) == {(15, "P", "timely"): 100}
    confirm(live.control, "100")
    assert "restored" in live.notices("Acme", "cut")[-1]


def test_an_intraday_pipeline_cut_leaves_what_has_flowed(live):
    nominate(live.acme, "2400")
    assert confirm(live.control, "0", cycle="id2").json()[0]["scheduled_dth"] == "900"


def test_gas_confirmed_with_no_nomination_is_not_scheduled(live):
    found = confirm(live.control, "50").json()[0]
    assert (found["scheduled_dth"], found["reason"]) == ("0", "not_nominated")


def test_nominations_come_from_a_csv_file_or_a_workbook(live):
    def upload(name, content):
        return live.acme.post("/nominations/upload", files={"file": (name, content)})

    text = 'Group,Gas Day,Point,Dth,Contract\r\nW1,1/15/2026,P,"1,200.5",K-9\r\n,,,,\r\n'
    assert upload("noms.csv", text).json()["nominations"][0]["contract"] == "K-9"
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["group", "gas_day", "point", "dth"], ["W1", "2026-01-16", "P", 7.25]):
        book.active.append(row)
    book.save(saved)
    assert upload("noms.xlsx", saved.getvalue()).status_code == 201
    assert standing(live) == {(15, "P", "timely"): 1200.5, (16, "P", "timely"): 7.25}
    (fault,) = upload("noms.csv", "group,gas_day,point,dth\nW1,2026-01-17,P,-4\n").json()["errors"]
    assert (fault["row"], fault["column"]) == (2, "dth")
    assert refusal(upload("noms.csv", "")) == refusal(upload("a.csv", "a,b\n1,2")) == "bad_input"


def test_none_is_lost_when_many_come_at_once(live_both):
    acme = live_both.acme
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: nominate(acme, n, point=f"P{n % 4}").json(), range(24)))
    last = {a["point"]: int(a["dth"]) for a in sorted(answers, key=lambda a: a["id"])}
    assert standing(live_both) == {(15, point, "timely"): dth for point, dth in last.items()}
    assert acme.get("/nominations").json()["total"] == 24


def test_the_next_deadline_comes_first(live):
    first = live.acme.get("/deadlines").json()[0]
    assert (first["cycle"], first["closes_at"]) == ("id1", "2026-01-14T16:00:00Z")
