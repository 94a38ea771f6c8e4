import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from balancing.gasday import Month
from balancing.services.comparisons import tasks
from balancing.services.core.access import Forbidden
from balancing.tariff.proposal import propose
from tests.support.busy import record_winter
from tests.support.folders import example_text
from tests.support.live import CALLERS

DEARER = {"files": ("mine.toml", example_text("sales-211.toml", ("16.50", "18.00")))}
BILLED = {"files": ("billed.csv", "party,code,amount\nH1,customer_charge,16.00\nGone,x,5\n")}
DECEMBER = {"month": "2025-12"}


def compare(live, route, form, files):
    task = live.finish(live.settlement.post(route, data=form, files=files))
    assert task["state"] == "done", task["failure"]
    return task["id"], live.settlement.get(f"{route}/{task['id']}").json()


def archived(live, task, name):
    archive = live.settlement.get(f"/tasks/{task}/files").content
    return zipfile.ZipFile(io.BytesIO(archive)).read(name).decode()


def test_an_uploaded_tariff_shows_who_pays_more_and_changes_no_tariff(homes):
    for _ in range(2):
        task, found = compare(homes, "/what-if", {"month": "2025-11", "to": "2025-12"}, DEARER)
        assert found["changed"] == ["sales-211"]
        assert [(p["party"], p["difference"]) for p in found["parties"]["items"]] == [
            ("H1", "3.21")
        ]
    first = found["charges"][0]
    assert (first["month"], first["present"], first["proposed"]) == ("2025-11", "16.50", "18.00")
    assert "bill,customer_charge,33.00,36.00,3.00" in archived(homes, task, "by_code.csv")


def test_a_comparison_sent_twice_with_one_key_is_one_task_with_no_result_until_done(homes):
    key = {"Idempotency-Key": "once"}
    first, second = (
        homes.settlement.post("/what-if", data=DECEMBER, files=DEARER, headers=key).json()["id"]
        for _ in range(2)
    )
    assert first == second
    assert homes.settlement.get(f"/what-if/{first}").json()["reason"] == "not_done"
    assert homes.work() == 1
    assert homes.settlement.get(f"/parallel-run/{first}").status_code == 404


def test_each_side_is_explained_on_its_own_carry_after_the_facts_and_tariffs_have_changed(live):
    record_winter(live, date(2026, 2, 28))
    live.clock.set("2026-03-05 10:00")
    text = example_text(
        "indiana-north.toml", ("up_to_pct = { value = 10,", "up_to_pct = { value = 2,")
    )
    task, found = compare(
        live, "/what-if", {"month": "2026-01", "to": "2026-02"}, {"files": ("t.toml", text)}
    )
    second = [c for c in found["charges"] if c["month"] == "2026-02"]
    charge = next(c for c in second if "0.00" not in (c["present"], c["proposed"]))
    day = date(2026, 2, 9)
    read = {"first_day": day, "last_day": day, "unit": "dth", "quantity": 10**7}
    live.record(reads=[read | {"meter": meter} for meter in ("S1", "S2")])
    live.restart(propose(live.ctx.book, {"t.toml": text}).book)
    for side in ("present", "proposed"):
        asked = {name: charge[name] for name in ("party", "month", "code")} | {"side": side}
        lines = live.settlement.get(f"/tasks/{task}/explanation", params=asked).json()
        amounts = (line["amount"].replace("$", "").replace(",", "") for line in lines)
        assert sum(map(Decimal, amounts)) == Decimal(charge[side]) != 0


def test_an_uploaded_file_of_billed_amounts_is_compared(homes):
    _, found = compare(homes, "/parallel-run", DECEMBER, BILLED)
    assert (found["months"], found["counts"]) == (["2025-12"], {"differs": 1, "only_billed": 1})
    assert found["parties"]["items"][1]["recomputed"] is None
    line = found["charges"][0]
    assert (line["code"], line["difference"]) == ("customer_charge", "0.50")
    task, _ = compare(homes, "/parallel-run", DECEMBER | {"tolerance": "0.50"}, BILLED)
    assert "0.50,within_tolerance" in archived(homes, task, "by_charge.csv")


def test_a_bad_tariff_is_refused_at_once_and_a_bad_billed_file_fails_its_task(live):
    def send(route, content):
        return live.settlement.post(route, data=DECEMBER, files={"files": ("a.txt", content)})

    answer = send("/what-if", b"\xff\xfe")
    assert (answer.status_code, "not UTF-8" in answer.text) == (422, True)
    (fault,) = live.finish(send("/parallel-run", b"party,amount\nH1,x\n"))["failure"]["errors"]
    assert (fault["row"], fault["column"]) == (2, "amount")


@pytest.mark.parametrize("name", ["acme", "control", "customer"])
def test_only_settlement_may_compare(live, name):
    for service in (tasks.start_what_if, tasks.start_parallel_run):
        with pytest.raises(Forbidden):
            service(live.ctx, CALLERS[name], [], Month(2025, 12))
