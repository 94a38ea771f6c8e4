import os
from concurrent.futures import ThreadPoolExecutor

from balancing.services.imports.watched_folder import watch_folder
from jobs.timetable import all_jobs, run_due
from tests.support.nominating import nominate, refusal, scheduled

PRICES = "date,price\n2026-01-02,3.25\n"


def send(client, table, *rows, **more):
    return client.post(f"/facts/{table}", json={"rows": rows} | more)


def read(first, last, quantity="10", meter="D1"):
    days = {"first_day": f"2026-01-{first:02}", "last_day": f"2026-01-{last:02}"}
    return {"meter": meter, "quantity": quantity, "unit": "therm"} | days


def upload(client, files, **form):
    return client.post("/imports", files=[("files", file) for file in files.items()], data=form)


def drop(folder, name, text, clock, age=60):
    (folder / name).write_text(text)
    os.utime(folder / name, (clock().timestamp() - age,) * 2)


def test_rows_are_added_corrected_and_withdrawn_and_every_version_is_kept(live_both):
    control = live_both.control
    assert send(control, "reads", read(1, 1), read(2, 2, 10.5)).json()["new"] == 2
    counts = send(control, "reads", read(1, 1), read(2, 2, "11"), reason="Misread").json()
    assert (counts["new"], counts["changed"], counts["known"]) == (0, 1, 1)
    key = {"meter": "D1", "first_day": "2026-01-02"}
    control.post("/facts/reads/withdrawals", json={"key": key, "reason": "Wrong meter"})
    history = control.get("/facts/reads/history?key=meter=D1&key=first_day=2026-01-02").json()
    assert [(v["row"]["quantity"], v["withdrawn"], v["reason"]) for v in history["items"]] == [
        *(("10.5", False, None), ("11", False, "Misread"), ("11", True, "Wrong meter"))
    ]
    assert control.get("/facts/reads?meter=D1").json()["total"] == 1


def test_one_bad_row_stores_none_and_each_fault_is_named(live):
    send(live.control, "reads", read(1, 5))
    bad = send(
        live.control, "reads", read(9, 9), read(3, 6), read(7, 7, "-1"), read(8, 8, meter="X")
    )
    assert refusal(bad) == "bad_input"
    assert [error["row"] for error in bad.json()["errors"]] == [2, 3, 4]
    assert live.control.get("/facts/reads?meter=D1").json()["total"] == 1


def test_overlapping_reads_sent_at_once_cannot_both_be_stored(live_both):
    control = live_both.control
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda n: send(control, "reads", read(n, 9)), range(1, 5)))
    assert sorted(answer.status_code for answer in answers) == [201, 422, 422, 422]


def test_gas_control_enters_measurements_only_and_history_needs_a_reason(live):
    row = {"group": "W1", "gas_day": "2026-01-02", "point": "P", "dth": "5"}
    assert send(live.control, "deliveries", row).status_code == 201
    assert send(live.control, "nominations", row, reason="Old").status_code == 403
    assert refusal(send(live.settlement, "nominations", row)) == "reason_needed"
    assert send(live.settlement, "nominations", row, reason="Old").status_code == 201
    failed = live.finish(
        upload(live.control, {"groups.csv": "group,supplier,tariff\nW1,B,westfield"})
    )
    assert "only settlement" in failed["failure"]["detail"]


def test_an_upload_is_a_task_that_can_be_tried_first_skipped_and_withdrawn(live_both):
    live = live_both
    tried = live.finish(upload(live.settlement, {"prices.csv": PRICES}, dry_run="true"))
    assert (tried["result"]["tables"][0]["new"], live.facts("prices")) == (1, [])
    done = live.finish(upload(live.settlement, {"C:\\data\\prices.csv": PRICES}))
    assert (done["state"], done["subject"]) == ("done", "prices.csv")
    again = live.finish(upload(live.settlement, {"prices.csv": PRICES}))
    assert again["result"]["skipped"] == ["prices.csv"]
    number = done["result"]["number"]
    live.settlement.post(f"/imports/{number}/withdraw", json={"reason": "Wrong index"})
    assert live.facts("prices") == []
    assert live.control.get("/imports").json()["items"][0]["withdrawn"]


def test_a_bad_upload_fails_whole_with_its_rows_named(live):
    files = {"prices.csv": PRICES, "weather.csv": "date,hdd,normal_hdd\n2026-01-02,cold,30\n"}
    (fault,) = live.finish(upload(live.control, files))["failure"]["errors"]
    assert (fault["file"], fault["row"], fault["column"]) == ("weather.csv", 2, "hdd")
    assert live.facts("prices") == []


def test_the_watched_folder_takes_each_finished_file_once(live_both, clock, tmp_path):
    live = live_both
    nominate(live.acme, "100")
    drop(tmp_path, "confirmations.csv", "group,gas_day,point,dth\nW1,2026-01-15,P,60\n", clock)
    drop(tmp_path, "deliveries.csv", "group,gas_day,point,dth\nW9,2026-01-02,P,6\n", clock, 90)
    drop(tmp_path, "groups.csv", "group,supplier,tariff\nW9,Acme,westfield\n", clock)
    drop(tmp_path, "weather.csv", "date,hdd,normal_hdd\n2026-01-02,cold,30\n", clock)
    drop(tmp_path, "prices.csv", PRICES, clock, age=2)
    drop(tmp_path, "reads.csv.part", "meter", clock)
    for _ in range(2):
        watch_folder(live.ctx, tmp_path)
    assert live.work() == 4
    watch_folder(live.ctx, tmp_path)
    assert {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.*")} == {
        *("done/1-groups.csv", "done/2-deliveries.csv", "done/3-confirmations.csv"),
        *("failed/4-weather.csv", "failed/4-weather.csv.txt", "prices.csv", "reads.csv.part"),
    }
    assert scheduled(live.acme)["scheduled_dth"] == "60"
    assert "row 2, column hdd" in live.notices("control", "import")[0]


def test_the_timetable_watches_the_folder_that_is_set(live, clock, tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_WATCH_FOLDER", str(tmp_path))
    (tmp_path / "mappings.toml").write_text("")
    drop(tmp_path, "prices.csv", PRICES, clock)
    run_due(live.ctx, {name: all_jobs()[name] for name in ("folder_watch", "tasks")})
    assert [row["price"] for row in live.facts("prices")] == [3_250_000]


def test_an_admin_adds_and_corrects_groups_and_meters_under_the_files_checks(live_both):
    admin = live_both.admin
    assert refusal(admin.put("/groups/G", json={"supplier": "S", "tariff": "none"})) == "bad_input"
    admin.put("/groups/G", json={"supplier": "Acme", "tariff": "westfield"})
    assert [g["group"] for g in live_both.acme.get("/groups").json()["items"]] == ["G", "N1", "W1"]
    for load in ("0", "1", "2.125"):
        meter = {"customer": "C-D1", "rate": "225", "meter_group": "2", "base_load": load}
        admin.put("/meters/0100", json=meter | {"amr": True})
        stored = live_both.customer.get("/meters/0100").json()
        assert (stored["base_load"], stored["amr"]) == (load, True)
    assert admin.get("/meters?search=c-d1").json()["total"] == 2
    assert admin.get("/audit?subject=0100").json()["total"] == 3


def test_a_saved_mapping_reads_imports_and_live_nominations(live):
    text = "Pool,Point,From,Thru,Load,Desk\nW1,P,2026-01-15,2026-01-17,5,East\n"
    stated = {"files": "noms*", "table": "nominations", "columns": {"dth": "Load"}}
    stated |= {"leaves_out": "end date", "keep": {"Desk": ["East"]}}

    def nominated(text):
        return live.acme.post("/nominations/upload", files={"file": ("noms 1.csv", text)})

    def save(client, **more):
        return client.post("/mappings", json={"mapping": stated | more})

    assert "not a column of nominations" in save(live.settlement, values={"x": "1"}).text
    assert "is not a known key" in save(live.settlement, colums={}).text
    assert save(live.control, table="meters", columns={}).status_code == 403
    saved = save(live.settlement).json()
    assert live.control.get("/mappings").json()["items"] == [saved]
    assert saved["mapping"] == stated
    imported = live.finish(upload(live.settlement, {"noms.csv": text}, dry_run="true"))
    assert imported["result"]["tables"][0]["new"] == 2
    assert refusal(nominated(text)) == "bad_input"  # the mapping names no header row
    live.settlement.delete(f"/mappings/{saved['id']}")
    save(live.settlement, headers=text.split()[0].split(","))
    assert live.control.get("/mappings").json()["total"] == 1
    days = [one["gas_day"] for one in nominated(text).json()["nominations"]]
    assert days == ["2026-01-15", "2026-01-16"]
    assert "left out by the mapping" in nominated(text.replace("East", "West")).text
