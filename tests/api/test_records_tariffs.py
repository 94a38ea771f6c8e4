"""Changing the tariffs through a server, and everything that has to follow."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal

import pytest

from balancing import editions
from balancing.editions import RuleEdition
from balancing.gasday import Month
from balancing.services.core.context import Context
from balancing.services.records.tariff_folders import Folder, load_folder
from balancing.services.settlement.issuing import months_to_revisit
from balancing.services.settlement.verification import verify
from balancing.tariff.files import load_tariffs
from jobs import Job
from jobs.tasks import work_off
from jobs.timetable import all_jobs, run_due
from tests.support.cli import citygate
from tests.support.folders import example_text
from tests.support.january import issue_january, statement_of
from tests.support.live import CALLERS, Live, example_book
from tests.support.serving import serving
from tests.support.tariffs import DEARER, apply, propose_figure, tariff_folder

GAS = "charges.supply.rate"


def figure(live, name, tariff="D50"):
    """In the latest version, as a request sees it."""
    entries = live.control.get(f"/tariffs/{tariff}").json()["editions"][0]["entries"]
    return next(entry["value"] for entry in entries if entry["name"] == name)


def january(live):
    return live.settlement.get("/months/2026-01").json()


def bill_change(live, proposed):
    live.work()
    report = live.settlement.get(f"/what-if/{proposed.json()['effect']['id']}").json()
    return {row["party"]: Decimal(row["difference"]) for row in report["parties"]["items"]}["D1"]


def upload(live, texts, **options):
    files = [("files", (name, text)) for name, text in texts.items()]
    return live.settlement.post("/tariff-changes/files", data=options, files=files)


def test_a_figure_takes_effect_only_once_its_effect_is_known_and_it_is_applied(live_both):
    live = live_both
    issue_january(live)
    live.finish(live.settlement.post("/months/2026-01/draft"))
    bill = statement_of(live, "D1")

    proposed = propose_figure(live)
    change, applying = proposed.json(), f"/tariff-changes/{proposed.json()['id']}/apply"

    (difference,) = change["differences"]
    assert (difference["was"], difference["now"]) == ("0.1663", "0.2000")
    assert (change["month"], change["issued_months"]) == ("2026-01", ["2026-01"])
    assert live.settlement.post(applying).json()["reason"] == "effect_unknown"
    effect = bill_change(live, proposed)
    assert abs(effect - Decimal(bill["therms"]) * Decimal("0.0337")) <= Decimal("0.01")
    assert (figure(live, "charges.delivery.rate"), january(live)["revisit"]) == ("0.1663", None)

    version = live.settlement.post(applying, json={"reason": "Order 45"}).json()

    assert (version["recorded_by"], version["reason"]) == ("settlement", "Order 45")
    assert live.settlement.post(applying).json()["reason"] == "applied"
    status = january(live)
    assert status["revisit"] == status["stale"] == "the tariffs have changed for D50"
    assert status["changed_since_draft"] == ["tariffs"]
    live.finish(live.settlement.post("/months/2026-01/issue", json={}))
    live.finish(live.settlement.post("/months/2026-01/draft"))
    assert (january(live)["revisit"], january(live)["stale"]) == (None, None)
    listed = live.settlement.get("/documents", params={"party": "D1", "kind": "adjustment"})
    assert [Decimal(each["amount"]) for each in listed.json()["items"]] == [effect]
    assert verify(live.db).faults == []


def test_what_cannot_alter_a_month_does_not_flag_it(live):
    issue_january(live)
    now = bill_change(live, propose_figure(live))
    later = propose_figure(live, day="2026-03-01")

    assert (later.json()["as_if_in_force"], later.json()["issued_months"]) == (True, [])
    assert bill_change(live, later) == now > 0
    apply(live, later)
    apply(live, propose_figure(live, GAS, "0.55", "2023-04-14", source="Rate S1, now filed"))
    apply(live, propose_figure(live, "charges.energy.rate", "0.4", tariff="steam-2"))
    assert january(live)["revisit"] is None


def test_a_month_issued_under_an_older_edition_of_the_rules_needs_another_look(live, monkeypatch):
    issue_january(live)
    then = editions.LATEST
    monkeypatch.setattr(editions, "LATEST", then + 1)

    found = months_to_revisit(live.db, replace(live.ctx.book, rules=RuleEdition(then + 1)))

    assert f"under edition {then} of the rules" in found[Month(2026, 1)]


def test_two_servers_give_an_order_the_same_start_and_their_jobs_follow_too(live_both, tmp_path):
    def start(server, meter):
        terms = {"kind": "curtailment", "limit_therms": "5", "per": "hour", "meter": meter}
        return server.control.post("/orders", json=terms).json()["effective_at"]

    one, other = live_both, Live(live_both.db, live_both.clock)
    other.tokens = one.tokens
    usual, seen = start(other, "D1"), []

    apply(one, propose_figure(one, "notice.curtailment_minutes", "500", tariff="westfield"))

    assert start(other, "D2") == start(one, "D1") > usual
    run_due(other.ctx, {"job": Job(seen.append, all_jobs()["mail"].every)})
    assert seen[0].book.texts == one.ctx.current().book.texts != example_book().texts


def test_the_task_runners_own_process_takes_the_books_tariffs(live):
    issue_january(live)
    apply(live, propose_figure(live))
    task = live.settlement.post("/months/2026-01/draft").json()["id"]

    work_off(Context(live.db, example_book()))

    assert live.settlement.get(f"/tasks/{task}").json()["state"] == "done"
    assert january(live)["stale"] is None


def test_of_two_changes_to_the_same_tariffs_only_one_is_applied(live_both):
    live = live_both
    ids = [propose_figure(live, value=value).json()["id"] for value in ("0.2", "0.3", "0.4")]
    live.work()
    assert live.settlement.delete(f"/tariff-changes/{ids.pop()}").status_code == 204
    assert [each["id"] for each in live.settlement.get("/tariff-changes").json()] == ids[::-1]

    with ThreadPoolExecutor(2) as pool:
        answers = pool.map(live.settlement.post, [f"/tariff-changes/{id_}/apply" for id_ in ids])

    assert {answer.json()["reason"] for answer in answers} == {None, "overtaken"}
    assert live.settlement.get("/tariff-changes").json() == []


def test_servers_that_start_together_record_their_folder_once(live_both, tmp_path):
    folder = Folder("theirs", load_tariffs(tariff_folder(tmp_path, d50=DEARER)))
    with ThreadPoolExecutor(4) as pool:
        loads = pool.map(lambda _: load_folder(live_both.ctx, CALLERS["admin"], folder), range(4))

    assert [each.version for each in loads if each.version] == [1]


def test_an_upload_is_laid_over_the_tariffs_or_replaces_them_all(live):
    dearer = {"mine.toml": example_text("d50.toml", DEARER).replace("\n", "\r\n")}
    assert upload(live, {"a.toml": "kind = "}).json()["reason"] == "bad_input"
    assert upload(live, example_book().texts).json()["reason"] == "no_change"

    assert apply(live, upload(live, dearer))["summary"] == "An upload changes D50"

    texts = dict(live.ctx.current().book.texts)
    assert texts["d50.toml"] == example_text("d50.toml", DEARER)
    del texts["steam-2.toml"]
    assert apply(live, upload(live, texts, whole=True))["summary"] == "An upload removes steam-2"
    del texts["225.toml"]
    assert upload(live, texts, whole=True).json()["reason"] == "tariff_in_use"


def test_a_rate_that_comes_into_use_before_its_removal_is_applied_stays(live):
    texts = {name: text for name, text in example_book().texts.items() if name != "steam-2.toml"}
    change = upload(live, texts, whole=True).json()["id"]
    live.record(meters=[{"meter": "T1", "customer": "C", "rate": "steam-2"}])

    refused = live.settlement.post(f"/tariff-changes/{change}/apply")

    assert refused.json()["reason"] == "tariff_in_use"


@pytest.mark.parametrize("loaded", [True, False])
def test_a_folder_never_silently_undoes_a_change_made_in_the_portal(live, tmp_path, loaded):
    def importing(**changes):
        (prices := tmp_path / "prices.csv").write_text("date,price\n2026-01-02,3\n")
        return citygate("import", prices, "--tariffs", tariff_folder(folder, **changes))

    folder, elsewhere = tmp_path / "tariffs", {"sales-211": ("16.50", "18.00")}
    if loaded:
        importing()
    apply(live, propose_figure(live, GAS, "0.61", "2026-02-01"))

    for changes in ({}, elsewhere, elsewhere):
        run = importing(**changes)
        assert (run.status, figure(live, GAS)) == (0, "0.61")
        assert "in the portal for D50 stays in force" in run.err
    assert figure(live, "charges.customer_charge.amount", "sales-211") == "18.00"
    assert "0.61" in citygate("tariff", "show", "D50", "--tariffs", folder).out

    run = importing(d50=DEARER)
    assert (run.status, figure(live, GAS)) == (2, "0.61")
    assert "changes D50, but lacks what was changed there in the portal" in run.err

    citygate("tariff", "export", both := tmp_path / "both")
    (both / "d50.toml").write_text((both / "d50.toml").read_text().replace(*DEARER))
    assert citygate("import", tmp_path / "prices.csv", "--tariffs", both).status == 0
    assert (figure(live, GAS), figure(live, "charges.delivery.rate")) == ("0.61", "0.2000")

    apply(live, propose_figure(live, GAS, "0.62", "2026-03-01"))
    assert "undoes what was changed in the portal for D50" in citygate("tariff", "load", both).out
    assert figure(live, GAS) == "0.61"


def test_a_server_records_its_folder_and_follows_a_later_load_with_no_restart(live, tmp_path):
    def is_dearer():
        sheet = server.ask("GET", "/api/v1/tariffs/D50/file", token).text
        return "0.2000" in sheet

    token, dearer = live.token(CALLERS["control"]), tariff_folder(tmp_path / "a", d50=DEARER)
    with serving(os.environ, ("serve", "--port", "0", "--no-jobs", "--tariffs", dearer)) as server:
        assert is_dearer()
        assert figure(live, "charges.delivery.rate") == "0.2000"
        assert citygate("tariff", "load", tariff_folder(tmp_path / "b")).status == 0
        assert not is_dearer()
        assert "as version 1 of the tariffs" in str(server.log())
