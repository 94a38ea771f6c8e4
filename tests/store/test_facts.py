import random
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from balancing.errors import NotFound
from balancing.facts import TABLES
from balancing.store import chunks, usage_index
from balancing.store.batches import Stamp, revision
from balancing.store.facts import fact, history, load_facts, load_table
from balancing.store.recording import publish_staged, record, stage, withdraw, withdraw_batch
from balancing.store.tables.facts import Batch

NOW = datetime(2026, 2, 1, 15, 0, 0, 250, UTC)
STAMP = Stamp("pat", NOW)
DAY = date(2026, 1, 1)
AWKWARD = {
    "id": "0100",
    "text": 'é "x",\n\\N \'; --\t😀',
    "day": DAY,
    "month": DAY,
    "moment": NOW,
    "number": 2**53 + 1,
    "flag": True,
}


def group(name, supplier="S"):
    return {"groups": [{"group": name, "supplier": supplier, "tariff": "t"}]}


def read(meter, first, days, quantity):
    first_day = DAY + timedelta(first)
    span = {"first_day": first_day, "last_day": first_day + timedelta(days - 1)}
    return {"meter": meter, **span, "quantity": quantity, "unit": "therm"}


@pytest.mark.parametrize("fewest_rows", [1, 100])
def test_every_table_comes_back_as_it_went_in(database, monkeypatch, fewest_rows):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", fewest_rows)
    frames = {}
    for name, table in TABLES.items():
        full = {c.name: c.choices[-1] if c.choices else AWKWARD[c.kind] for c in table.columns}
        bare = {c.name: c.default if c.optional else full[c.name] for c in table.columns}
        first = table.key[0]
        bare[first] = "100" if table.column(first).kind in ("id", "text") else date(2026, 2, 1)
        rows = [full | {"file": "a.csv", "row": 2}, bare]
        frames[name] = pl.DataFrame(rows, schema=table.schema)
    with database.write() as session:
        record(session, frames, STAMP)
    with database.read() as session:
        facts = load_facts(session)
        assert fact(session, "orders", order="0100")["starts_at"] == NOW
    for name, frame in frames.items():
        assert_frame_equal(facts[name].cast(frame.schema), frame, check_row_order=False)


def test_a_correction_and_a_withdrawal_are_newer_facts(database):
    with database.write() as session:
        record(session, group("G", "first"), STAMP)
        record(session, group("G", "second"), Stamp("lee", NOW, "typo"))
        assert fact(session, "groups", group="G")["supplier"] == "second"
    with database.write() as session:
        withdraw(session, "groups", [{"group": "G"}], STAMP)
        with pytest.raises(NotFound, match="group G"):
            withdraw(session, "groups", [{"group": "G"}], STAMP)
    with database.read() as session:
        stood = [load_table(session, "groups", at=at)["supplier"].to_list() for at in range(4)]
        versions = history(session, "groups", group="G")
    assert stood == [[], ["first"], ["second"], []]
    assert versions.select("supplier", "recorded_by", "reason", "withdrawn").rows() == [
        ("first", "pat", None, False),
        ("second", "lee", "typo", False),
        ("second", "pat", None, True),
    ]


def test_a_batch_that_commits_late_is_not_among_the_facts_as_they_stood(postgresql_database):
    db = postgresql_database
    with db.write() as slow:
        record(slow, group("slow"), STAMP)
        with db.write() as quick:
            record(quick, group("quick"), STAMP)
        with db.read() as session:
            then = revision(session)
    with db.read() as session:
        assert load_table(session, "groups", at=then)["group"].to_list() == ["quick"]
        assert load_table(session, "groups").height == 2


def test_staged_rows_count_only_once_published_and_dead_ones_are_cleared(database):
    stage(database, {"groups": pl.DataFrame(group("dead")["groups"])}, STAMP)
    batch_id = stage(database, {"groups": pl.DataFrame(group("G")["groups"])}, STAMP)
    with database.write() as session:
        assert load_table(session, "groups").is_empty()
        publish_staged(session, batch_id, [], {})
    with database.read() as session:
        assert load_table(session, "groups")["group"].to_list() == ["G"]
        stored = session.connection().exec_driver_sql("SELECT count(*) FROM fact_groups")
        assert stored.scalar() == 1


def test_narrowing_to_a_group_keeps_its_meters_and_their_usage(database):
    rows = {
        "meters": [{"meter": m, "customer": "C", "rate": "r"} for m in "AB"],
        "enrollments": [{"meter": m, "group": f"G{m}", "first_day": DAY} for m in "AB"],
        "reads": [read(m, 0, 1, 5) for m in "AB"],
    }
    with database.write() as session:
        record(session, rows, STAMP)
        facts = load_facts(session, groups=["GA"])
    assert [facts[name]["meter"].to_list() for name in rows] == [["A"]] * 3


def test_reads_in_rows_and_chunks_agree_with_a_plain_replay(database, monkeypatch):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", 6)
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 3)
    monkeypatch.setattr(usage_index, "PART_ROWS", 2)
    groups = pl.DataFrame({"meter": ["A", "C", "D"], "group": ["G2", "G1", "G2"]})
    rng, log, stood = random.Random(3), {}, [{}]
    for _ in range(25):
        with database.write() as session:
            if log and rng.random() < 0.15:
                undone = rng.choice(list(log))
                withdraw_batch(session, session.get(Batch, undone), STAMP)
                del log[undone]
            elif stood[-1] and rng.random() < 0.2:
                gone = rng.sample(list(stood[-1].values()), min(len(stood[-1]), rng.choice([1, 7])))
                batch_id = withdraw(session, "reads", gone, STAMP)
                log[batch_id] = {(r["meter"], r["first_day"]): None for r in gone}
            else:
                made = [
                    read(rng.choice("ABCD"), rng.randrange(0, 70, 14), rng.choice([1, 40]), n)
                    for n in rng.sample(range(999), rng.choice([2, 12]))
                ]
                keyed = {(r["meter"], r["first_day"]): r for r in made}
                log[record(session, {"reads": pl.DataFrame(list(keyed.values()))}, STAMP)] = keyed
        if rng.random() < 0.3:  # so that the copy by group is now whole, and now behind
            with database.read() as session:
                behind = usage_index.months_behind(session)
            for table, month in behind:
                usage_index.rebuild(database, table, month, groups)
        replay = {key: row for batch in log.values() for key, row in batch.items()}
        stood.append({key: row for key, row in replay.items() if row})
    with database.read() as session:
        for at, expected in enumerate(stood):
            first = DAY + timedelta(rng.randrange(80))
            last, meters = first + timedelta(rng.randrange(30)), rng.sample("ABCD", 1 + at % 3)
            found = load_table(
                session, "reads", at=at, where={"meter": meters}, first_day=first, last_day=last
            )
            assert sorted(found.select("meter", "first_day", "quantity").rows()) == sorted(
                (*key, row["quantity"])
                for key, row in expected.items()
                if key[0] in meters and row["last_day"] >= first and row["first_day"] <= last
            )
