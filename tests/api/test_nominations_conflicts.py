from datetime import date

from tests.support.nominating import estimate, in_bulk, nominate, refusal, scheduled, standing


def test_a_nomination_over_a_version_that_has_changed_is_a_conflict(live_both):
    live = live_both
    assert nominate(live.acme, "500", if_version="none").is_success
    seen = scheduled(live.acme)["version"]
    nominate(live.control, "1900")
    stale = nominate(live.acme, "600", if_version=seen)
    assert (refusal(stale), "now has 1,900 Dth" in stale.json()["detail"]) == ("conflict", True)
    assert refusal(nominate(live.acme, "600", if_version="none")) == "conflict"
    assert standing(live) == {(15, "P", "timely"): 1900}
    for _ in range(2):  # the second is a double click
        assert nominate(live.acme, "600", if_version=stale.json()["version"]).is_success


def test_a_change_of_contract_and_a_pending_figure_each_make_a_new_version(live):
    nominate(live.acme, "500")
    versions = [scheduled(live.acme)["version"]]
    nominate(live.acme, "500", contract="FT-1")
    versions.append(scheduled(live.acme)["version"])
    estimate(live.acme, "500")
    assert nominate(live.acme, "900", contract="IT-2").json()["status"] == "waiting"
    versions.append(scheduled(live.acme)["version"])
    answers = [nominate(live.acme, "510", if_version=version) for version in versions]
    assert [answer.status_code for answer in answers] == [422, 422, 201]


def test_a_contract_in_another_case_is_the_same_contract(live_both):
    live = live_both
    nominate(live.acme, "5", contract="FT-1")
    assert nominate(live.acme, "6", contract="ft-1").json()["point_dth"] == "6"
    assert nominate(live.acme, "6", "2026-01-16", contract="Ft-1").json()["contract"] == "FT-1"
    twice = in_bulk(live.acme, *({"dth": "7", "contract": name} for name in ("it-2", "IT-2")))
    assert "twice" in twice.text


def test_a_point_in_another_case_is_the_same_point(live_both):
    live = live_both
    flow = {"group": "W1", "gas_day": date(2025, 12, 30), "point": "PEPL", "dth": 1}
    live.record(deliveries=[flow])
    assert nominate(live.acme, "5", point="pepl").json()["point"] == "PEPL"
    nominate(live.acme, "6", point="Pepl")
    in_bulk(
        live.acme,
        *(
            {"point": p, "dth": "7", "contract": p + k}
            for p, k in zip(("Anr", "ANR"), "12", strict=True)
        ),
    )
    assert standing(live) == {(15, "PEPL", "timely"): 6, (15, "Anr", "timely"): 14}
    assert nominate(live.birch, "5", group="W2", point="pepl").json()["point"] == "pepl"
