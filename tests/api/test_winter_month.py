"""A January lived through the API, on a controlled clock, and then settled again from files."""

import io
import zipfile
from datetime import timedelta
from decimal import Decimal

from balancing.gasday import DAY
from balancing.store.database import open_database
from jobs.timetable import all_jobs, run_due
from tests.support.cli import citygate, rows
from tests.support.january import DAYS, METERS
from tests.support.live import Live
from tests.support.nominating import confirm, estimate, in_bulk, nominate
from tests.support.ordering import ok

JOBS = ("cycle_close", "default_watch", "call_lists")
COLD = range(20, 25)
SILENT = (26, 27, 28)  # N2 nominates nothing, and defaults


def send(live, table, *given):
    ok(live.control.post(f"/facts/{table}", json={"rows": given}))


def at(live, day, time):
    live.clock.set(f"{day} {time}")
    run_due(live.ctx, {name: all_jobs()[name] for name in JOBS})


def nominate_for(live, day):
    """W1 asks for far more than its estimate in the cold, and gas control never decides."""
    entries = {"W1": "160" if day.day in COLD else "101.5", "N1": "97.25", "W2": "110", "N2": "104"}
    if day.day >= SILENT[0]:
        del entries["N2"]
    for client, mark in ((live.acme, "1"), (live.birch, "2")):
        theirs = [{"group": g, "dth": dth, "gas_day": str(day)} for g, dth in entries.items()]
        ok(in_bulk(client, *(entry for entry in theirs if mark in entry["group"])))
    return entries


def report(live, day, delivered):
    flows = [
        {"group": g, "gas_day": str(day), "point": "P", "dth": d} for g, d in delivered.items()
    ]
    send(live, "deliveries", *flows)
    used = f"{1450 if day.day in COLD else 960 + day.day * 3}.125"
    read = {"first_day": str(day), "last_day": str(day), "quantity": used, "unit": "therm"}
    send(live, "reads", *({"meter": meter} | read for meter in METERS.values()))


def unzipped(live, task, folder):
    zipfile.ZipFile(io.BytesIO(live.admin.get(f"/tasks/{task['id']}/files").content)).extractall(
        folder
    )
    return folder


def test_a_winter_month_through_the_api_equals_settling_its_exported_files(live, clock, tmp_path):
    clock.set("2025-12-15 09:00")
    for group in ("W1", "N1"):
        ok(estimate(live.acme, "100", group=group))
    flowing = {}
    for day in (DAYS[0] - DAY, *DAYS, DAYS[-1] + DAY):
        clock.set(f"{day} 11:00")
        if day - DAY in DAYS:
            report(live, day - DAY, flowing[day - DAY])
        if day + DAY in DAYS:
            flowing[day + DAY] = nominate_for(live, day + DAY)
        if day == DAYS[9]:
            assert ok(nominate(live.birch, "55", str(day), "W2"))["cycle"] == "id2"
            ok(confirm(live.control, "70", gas_day=str(day + DAY), reason="Frozen wells"))
            flowing[day]["W2"], flowing[day + DAY]["W1"] = "55", "70"
        if day == DAYS[20]:
            clock.set(f"{day} 16:30")
            terms = {"kind": "ofo_noneconomic", "direction": "short", "tolerance_pct": "5"}
            times = {"starts_at": clock().isoformat(), "ends_at": "2026-01-24T09:00:00-06:00"}
            order = ok(
                live.control.post("/orders", json={"tariff": "indiana-north"} | terms | times)
            )
            binds = (clock() + timedelta(hours=2)).strftime("%Y-%m-%dT%H:%M:%SZ")
            clock.advance(minutes=45)
            live.db.close()
            tokens, live = live.tokens, Live(open_database(), clock)
            live.tokens = tokens
            assert ok(live.acme.get(f"/orders/{order['order']}"))["enforceable_from"] == binds
        if day.day >= 19:
            at(live, day, "19:30")
    send(
        live, "prices", *({"date": str(d), "price": 9.5 if d.day in COLD else 3.125} for d in DAYS)
    )

    clock.set("2026-02-03 10:00")
    trade = {"month": "2026-01", "seller": "W1", "buyer": "W2", "dth": "5.5"}
    offer = ok(live.acme.post("/trades", json=trade))
    ok(live.birch.post(f"/trades/{offer['id']}/confirm"))
    issue = live.finish(live.settlement.post("/months/2026-01/issue"))
    exported = unzipped(live, live.finish(live.settlement.post("/exports")), tmp_path / "facts")
    assert citygate("settle", exported, "--month", "2026-01", "--out", tmp_path / "out").status == 0

    issued = unzipped(live, issue, tmp_path / "issued")
    for name in ("statements.csv", "bills.csv", "positions.csv", "defaults.csv"):
        assert rows(issued / name) == rows(tmp_path / "out" / name)
    lines = rows(tmp_path / "out" / "statements.csv")
    for head in ok(live.settlement.get("/documents?kind=statement"))["items"]:
        shown = ok(live.settlement.get(f"/documents/{head['number']}"))["lines"]
        assert [(line["code"], line["quantity"], line["amount"]) for line in shown] == [
            (r["code"], r["quantity"], r["amount"]) for r in lines if r["group"] == head["party"]
        ]

    def amounts(group, code):
        return [Decimal(r["amount"]) for r in lines if (r["group"], r["code"]) == (group, code)]

    assert amounts("W1", "delivery_imbalance") == [Decimal("15.75")]  # the cut: 31.5 Dth at $0.50
    assert amounts("W2", "delivery_imbalance") == []
    # On the 21st to the 23rd: 145.0125 used, less 96.472 kept and 7.2506 of tolerance, at $35.
    assert amounts("N1", "ofo_noncompliance") == [Decimal("1445.15")] * 3
    assert rows(issued / "defaults.csv") == [{"group": "N2", "first_day": "2026-01-29"}]
    assert ok(live.acme.get("/nominations?reason=stood_at_close"))["total"] == len(COLD)
    live.db.close()
