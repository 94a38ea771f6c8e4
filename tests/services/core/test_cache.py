"""A kept result is never stale, never another party's, and never fills the memory."""

from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from balancing.gasday import Month
from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.paging import Paging
from balancing.services.enrollment import default_watch, listing
from balancing.services.parties import directory
from balancing.services.positions import meter_usage, month_to_date, suggestions
from balancing.services.records import register
from balancing.store import cache
from balancing.store.batches import Stamp, Without, revision
from balancing.store.database import open_database
from balancing.store.facts import load_table
from balancing.store.recording import record, withdraw_batch
from balancing.store.tables.facts import VERSIONS, Batch
from balancing.tariff.parse import parse_tariffs
from tests.support.busy import DTH, record_winter
from tests.support.live import CALLERS
from tests.support.ordering import flow, january

ONE = Paging(1)  # a full page, so that the total has to be counted
ACME, BIRCH, CONTROL = CALLERS["acme"], CALLERS["birch"], CALLERS["control"]


@contextmanager
def another_server(live):
    """It shares the database, and nothing that is kept."""
    with open_database(live.db.url) as db:
        yield replace(live.ctx, db=db)


def change(ctx, **tables):
    with ctx.db.write() as session:
        return record(session, tables, Stamp("test", ctx.now()))


def nomination(day, dth=DTH):
    return {"group": "W1", "gas_day": day, "point": "North gate", "dth": dth}


def price(day):
    return {"date": date(2026, 1, day), "price": 4_000_000}


def is_worked_out(ctx, depends_on, name="it", result=None):
    runs = []
    with ctx.db.read() as session:
        cached(ctx, session, name, depends_on, lambda: runs.append(1) or result)
    return bool(runs)


def test_it_is_kept_until_any_server_changes_or_withdraws_one_of_its_tables(live_both):
    ctx, depends_on = live_both.ctx, DependsOn(["prices"])
    assert [is_worked_out(ctx, depends_on) for _ in range(2)] == [True, False]
    with another_server(live_both) as other:
        change(other, nominations=[nomination(date(2026, 1, 1))])
        assert not is_worked_out(ctx, depends_on)
        batch = change(other, prices=[price(1)])
        assert [is_worked_out(ctx, depends_on) for _ in range(2)] == [True, False]
        with other.db.write() as session:
            withdraw_batch(session, session.get(Batch, batch), Stamp("test", ctx.now()))
        assert is_worked_out(ctx, depends_on)


def test_other_tariffs_or_other_givens_undo_it(live):
    assert is_worked_out(live.ctx, DependsOn([], given=1))
    assert is_worked_out(live.ctx, DependsOn([], given=2))
    texts = live.ctx.book.texts
    changed = parse_tariffs(texts | {"d50.toml": texts["d50.toml"].replace("0.1663", "0.2")})
    assert is_worked_out(replace(live.ctx, book=changed), DependsOn([], given=2))


def test_a_pages_loads_follow_every_change_and_see_a_writes_own_rows(live_both):
    ctx = live_both.ctx

    def days(session, **narrowing):
        return sorted(day.day for day in load_table(session, "prices", **narrowing)["date"])

    def seen(**narrowing):
        with ctx.db.read() as session:
            return days(session, **narrowing)

    with cache.caching_loads(), another_server(live_both) as other:
        first = change(other, prices=[price(1)])
        with ctx.db.read() as session:
            then = revision(session)
        assert seen() == seen(at=then) == [1]
        change(other, prices=[price(2)])
        assert (seen(), seen(at=then), seen(first_day=date(2026, 1, 2))) == ([1, 2], [1], [2])
        assert seen(at=Without(first)) == [2]
        with ctx.db.write() as session:
            withdraw_batch(session, session.get(Batch, first), Stamp("test", ctx.now()))
            assert days(session) == [2]
        assert (seen(), seen(at=then)) == ([2], [1])


def test_only_pages_cache_their_loads(live):
    change(live.ctx, prices=[price(1)])

    def count():
        with live.db.read() as session:
            return load_table(session, "prices").height

    with cache.caching_loads():
        assert count() == 1
        with live.db.write() as session:  # behind the batches' back, as verifying must notice
            session.connection().execute(VERSIONS["prices"].delete())
        assert count() == 1
    assert count() == 0


def test_a_change_that_was_begun_first_and_committed_last_is_not_missed(postgresql_database, live):
    ctx, depends_on = replace(live.ctx, db=postgresql_database), DependsOn(["prices"])
    with ctx.db.write() as slow:
        record(slow, {"prices": [price(1)]}, Stamp("test", ctx.now()))
        change(ctx, nominations=[nomination(date(2026, 1, 1))])
        assert is_worked_out(ctx, depends_on)
    assert is_worked_out(ctx, depends_on)


def test_each_snapshot_gets_its_own_answer(live_both):
    ctx = live_both.ctx

    def prices(session):
        depends_on = DependsOn(["prices"])
        return cached(ctx, session, "it", depends_on, lambda: load_table(session, "prices").height)

    with ctx.db.read() as old:
        assert prices(old) == 0
        live_both.record(prices=[price(1)])
        with ctx.db.read() as new:
            assert [prices(session) for session in (new, old, new)] == [1, 0, 1]


def test_a_nomination_for_a_later_day_undoes_it_only_if_it_can_open_books(live_both):
    live, depends_on = live_both, DependsOn(["nominations"], date(2026, 1, 13))

    def is_undone_by(day):
        is_worked_out(live.ctx, depends_on)
        live.record(nominations=[nomination(date(2026, 1, day))])
        return is_worked_out(live.ctx, depends_on)

    assert [is_undone_by(day) for day in (20, 21, 19, 13, 14)] == [True, False, True, True, False]
    live.record(openings=[{"group": "W1", "first_day": date(2026, 1, 25)}])
    assert [is_undone_by(day) for day in (24, 26)] == [True, False]


@pytest.mark.parametrize("limit", [("MOST_KEPT", 2), ("MOST_BYTES", 2_000_000)])
def test_the_least_lately_used_go_when_there_are_too_many_or_they_are_too_large(
    live, monkeypatch, limit
):
    monkeypatch.setattr(cache, *limit)
    result = DependsOn([], given=[pl.select(pl.int_range(100_000))])  # 800 kB, inside a dataclass
    worked_out = [is_worked_out(live.ctx, DependsOn([]), name, result) for name in "abacab"]
    assert worked_out == [True, True, False, True, False, True]


def test_one_that_is_too_large_is_not_kept_and_drives_out_no_other(live, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 10_000)
    asked = [("small", ""), ("large", "x" * 10_000)] * 2
    worked_out = [is_worked_out(live.ctx, DependsOn([]), *each) for each in asked]
    assert worked_out == [True, True, False, True]


def test_each_party_gets_its_own_totals_and_failures(live):
    live.record(enrollments=[{"meter": "S3", "group": "N1", "first_day": date(2026, 1, 1)}])
    for group in ("W1", "W2", "N1", "N2"):
        flow(live, group, january(1, 12 if group == "W1" else 13))

    def seen(caller):
        lists = (register.list_meters, listing.list_enrollments)
        return [each(live.ctx, caller, ONE).total for each in lists]

    callers = (CONTROL, ACME, BIRCH, CALLERS["customer"])
    assert [seen(caller) for caller in callers] == [[5, 5], [3, 3], [2, 2], [1, 1]]
    assert [len(default_watch.groups_at_risk(live.ctx, caller)) for caller in callers[:3]] == [
        1,
        1,
        0,
    ]
    live.record(groups=[{"group": "W1", "supplier": "Birch", "tariff": "westfield"}])
    assert [seen(caller) for caller in (ACME, BIRCH)] == [[2, 2], [3, 3]]
    assert [len(default_watch.groups_at_risk(live.ctx, caller)) for caller in (ACME, BIRCH)] == [
        0,
        1,
    ]


def test_pages_say_what_a_new_server_would_after_each_kind_of_change(live):
    record_winter(live)
    live.clock.set("2026-02-18 11:00")
    month, day = Month(2026, 2), date(2026, 2, 17)

    def pages(ctx):
        so_far = month_to_date.position(ctx, ACME, "W1", month)
        return (
            so_far,
            suggestions.suggest(ctx, ACME, "W1", so_far=so_far),
            default_watch.groups_at_risk(ctx, ACME),
            listing.list_enrollments(ctx, ACME, ONE),
            meter_usage.daily_usage(ctx, ACME, "D1", day, day),
            directory.list_customers(ctx, CONTROL, ONE),
        )

    read = {"meter": "D1", "first_day": day, "last_day": day, "unit": "dth", "quantity": DTH}
    changes = (
        {"reads": [read]},
        {"weather": [{"date": date(2026, 2, 19), "hdd": 6000, "normal_hdd": 3000}]},
        {"nominations": [nomination(day)]},
        {"deliveries": [nomination(day, 0)]},
        {"meters": [{"meter": "D9", "customer": "C-D9", "rate": "D50"}]},
        {"enrollments": [{"meter": "D9", "group": "W1", "first_day": date(2026, 2, 19)}]},
    )
    before = pages(live.ctx)
    for tables in changes:
        with another_server(live) as other:
            change(other, **tables)
            assert before != (before := pages(live.ctx)) == pages(other), tables
