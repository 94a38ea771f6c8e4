"""What is kept for pages always equals what settlement works out from every fact.

CITYGATE_TEST_HISTORIES=50 runs more histories.
"""

import gc
import os
from datetime import date, timedelta
from random import Random

import polars as pl
import pytest
import sqlalchemy as sa
from polars.testing import assert_frame_equal

from api.warm_up import warm_up
from balancing.facts import TABLES
from balancing.gasday import DAY, Month
from balancing.rules.settlement.settle import settle
from balancing.services.core.context import Context
from balancing.services.positions import credit, month_to_date, suggestions, upkeep
from balancing.services.settlement import group_drafts
from balancing.services.settlement.group_drafts import group_draft, keep_draft
from balancing.store import cache, chunks, usage_index
from balancing.store.batches import Stamp
from balancing.store.facts import load_facts, load_table
from balancing.store.recording import record, withdraw, withdraw_batch
from balancing.store.runs import issued_carry
from balancing.store.tables.facts import Batch
from jobs.timetable import all_jobs, run_due
from tests.support.books import Books
from tests.support.busy import DTH, make_busy, record_winter
from tests.support.live import CALLERS
from tests.support.random_utility import random_utility

SEEDS = int(os.environ.get("CITYGATE_TEST_HISTORIES", "1"))
FIGURES = {"reads": "quantity", "intervals": "therms", "prices": "price", "weather": "hdd"}
FIGURES |= dict.fromkeys(["deliveries", "nominations", "targets", "trades"], "dth")
JANUARY = Month(2026, 1)


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(chunks, "FEWEST_ROWS", 3)
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 40)
    monkeypatch.setattr(usage_index, "PART_ROWS", 20)
    monkeypatch.setattr(upkeep, "FEWEST_METERS", 3)
    monkeypatch.setattr(group_drafts, "MOST_LISTED", 6)


@pytest.fixture
def worked_out(monkeypatch):
    """The groups that had to be settled, and were not found ready."""
    seen, settled = [], group_drafts._settled

    def watched(ctx, session, groups, *rest, **more):
        seen.extend(sorted(groups))
        return settled(ctx, session, groups, *rest, **more)

    monkeypatch.setattr(group_drafts, "_settled", watched)
    return seen


def change_something(ctx, dice, batches):
    table = dice.choice([*FIGURES, "reads", "reads", "enrollments", "orders", "decisions"])
    stamp = Stamp("test", ctx.now())
    with ctx.db.write() as session:
        stored = load_table(session, table).sort(TABLES[table].key)
        rows = stored.sample(min(stored.height, dice.choice([1, 1, 4])), seed=dice.randrange(999))
        if batches and dice.random() < 0.15:
            undone = session.get(Batch, batches.pop(dice.randrange(len(batches))))
            withdraw_batch(session, undone, stamp)
        elif rows.height and (table not in FIGURES or dice.random() < 0.3):
            batches.append(withdraw(session, table, rows, stamp))
        elif rows.height:
            rows = rows.with_columns(pl.col(FIGURES[table]) * 2 + 1000)
            batches.append(record(session, {table: rows}, stamp))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_kept_draft_is_what_settlement_gives_whatever_has_changed_since(database, seed, tmp_path):
    seed += 1002 * database.is_sqlite
    utility = random_utility(seed, tmp_path, own_tariffs=seed % 2)
    books, dice, batches = Books(database, tariffs=utility.tariffs), Random(seed), []
    books.load(utility.folder)
    month = Month.parse(utility.month)
    books.now = books.now.replace(year=month.year, month=month.number, day=28)
    ctx = Context(database, books.book, lambda: books.now)
    groups = sorted(set(books.rows("groups")["group"]))
    as_of = dice.choice([None, month.first_day + dice.randrange(27) * DAY])
    for step in range(6):
        if step % 3 != 2:
            upkeep._index_usage(ctx)
            list(keep_draft(ctx, groups, month, as_of))
        change_something(ctx, dice, batches)
        with database.read() as session:
            facts, carry = load_facts(session), issued_carry(session)
        whole = settle(facts, books.book, month, as_of=as_of, estimate=True, issued_carry=carry)
        found = group_draft(ctx, groups, month, as_of)
        for name in ("statements", "balances", "positions", "banks"):
            assert_frame_equal(getattr(found, name), getattr(whole, name))
        assert_frame_equal(found.holds, whole.supplier_holds.filter(document="statement"))


def upload_reads(live, day):
    rows = "".join(f"{meter},{day},{day},77,dth\n" for meter in ("D1", "D2", "S1", "S2"))
    reads = {"files": ("reads.csv", f"meter,first_day,last_day,quantity,unit\n{rows}")}
    assert live.finish(live.settlement.post("/imports", files=reads))["state"] == "done"


def look(live):
    """As a server that has just started would."""
    cache._kept.clear()
    credit.get_credit(live.ctx, CALLERS["acme"], "Acme")
    return month_to_date.position(live.ctx, CALLERS["acme"], "W1", JANUARY)


def test_after_an_import_pages_settle_only_the_groups_that_have_changed_since(live, worked_out):
    last = date(2026, 1, 12)  # the latest day that has ended
    record_winter(live, last)
    upload_reads(live, last)
    worked_out.clear()
    assert look(live).days[11].usage_dth == 77 * DTH
    later = {"group": "W1", "gas_day": last + 3 * DAY, "point": "North gate", "dth": DTH}
    live.record(nominations=[later], prices=[{"date": last + DAY, "price": 1}])
    assert look(live).days[14].nominated_dth == DTH and worked_out == []

    read = {"meter": "D1", "first_day": last, "last_day": last, "unit": "dth", "quantity": DTH}
    live.record(reads=[read])
    assert look(live).days[11].usage_dth == DTH and set(worked_out) == {"W1"}
    run_due(live.ctx, {name: all_jobs()[name] for name in ("upkeep", "tasks_on_the_side")})
    worked_out.clear()
    assert look(live).days[11].usage_dth == DTH and worked_out == []


def test_a_cost_that_comes_after_a_kept_draft_has_it_worked_out_again(live, worked_out):
    last = date(2026, 1, 12)
    record_winter(live, last)
    upload_reads(live, last)
    worked_out.clear()
    live.record(costs=[{"tariff": "westfield", "cost": "pipeline", "gas_day": last, "amount": 100}])
    assert look(live).days[11].usage_dth == 77 * DTH and "W1" in worked_out


def test_what_is_no_longer_asked_for_is_forgotten(live):
    record_winter(live, date(2026, 1, 13))
    for _ in range(2):
        upkeep.ask_for_upkeep(live.ctx)
        live.work()
        live.clock.advance(days=1)
    with live.db.read() as session:
        kept = session.connection().scalars(sa.select(group_drafts.KEPT.c.last_day))
        assert set(kept) == {date(2026, 1, 13)}


def test_an_import_is_stored_though_its_upkeep_fails(live, monkeypatch, caplog):
    monkeypatch.setattr(usage_index, "rebuild", lambda *_: 1 / 0)
    upload_reads(live, date(2026, 1, 12))
    assert "not brought up to date" in caplog.text


def test_reads_that_came_before_their_enrollments_are_put_in_order_of_group(live):
    meters = [f"X{n}" for n in range(4)]
    days = [date(2026, 1, 1) + timedelta(n) for n in range(10)]
    reads = [{"meter": m, "first_day": d, "last_day": d} for m in meters for d in days]
    live.record(reads=pl.DataFrame(reads).with_columns(quantity=1, unit=pl.lit("dth")))

    def parts_of_w1():
        upkeep._index_usage(live.ctx)
        with live.db.read() as session:
            index = session.connection().execute(usage_index.INDEXES.select()).one()
        return len(usage_index._parts_with(index.parquet, pl.Series(["X0", "X2"])))

    assert parts_of_w1() == 2
    joined = zip(meters, ["W1", "W2"] * 2, strict=True)
    live.record(enrollments=[{"meter": m, "group": g, "first_day": days[0]} for m, g in joined])
    assert parts_of_w1() == 1


def test_a_new_server_opens_the_books_so_that_its_first_pages_settle_nothing(
    live, worked_out, monkeypatch
):
    monkeypatch.setattr(gc, "freeze", lambda: None)
    make_busy(live)
    cache._kept.clear()
    worked_out.clear()
    warm_up(live.ctx)
    (group,) = set(worked_out)
    worked_out.clear()
    suggestions.suggest(live.ctx, CALLERS["control"], group)
    assert worked_out == []
