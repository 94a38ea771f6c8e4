"""Requests that arrive during a write share the next transaction, and each keeps its own fate."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

from sqlalchemy import event

from balancing.errors import NotFound, Refused
from balancing.services.core.idempotency import Answer, Key, Replay
from balancing.services.nominations.entering import Entry, nominate
from balancing.store.facts import history
from tests.support.live import CALLERS
from tests.support.nominating import standing


def sent(who, day, dth, group="W1", key=None):
    entry = Entry(group, date(2026, 1, day), "P", dth * 10**4)
    keyed = key and Key((who, key), str(entry), lambda kept: Answer(201, b"%d" % kept.id))
    return CALLERS[who], entry, None, keyed


def together(live, *requests):
    """Their results or errors, and how many commits they took. They queue behind a first one."""
    line, futures, commits = live.ctx.nominating._line, [], []
    event.listen(live.db.engine, "commit", commits.append)

    def first_waits_for_the_rest(_):
        for request in requests:
            futures.append(pool.submit(nominate, live.ctx, *request))
            while len(line) <= len(futures):
                time.sleep(0.001)
        return [None]

    with ThreadPoolExecutor(len(requests)) as pool:
        live.ctx.nominating.serve(None, first_waits_for_the_rest)
    return [future.exception() or future.result() for future in futures], len(commits)


def test_each_request_of_one_transaction_has_its_own_outcome_and_author(live_both):
    (mine, theirs, late, unseen, by_staff), commits = together(
        live_both,
        sent("acme", 15, 5, key="a"),
        sent("birch", 15, 6, "W2", key="a"),
        sent("acme", 10, 7, key="b"),
        sent("birch", 17, 8),
        sent("control", 16, 9),
    )
    assert commits == 1
    assert [(one.id, one.dth) for one in (mine, theirs)] == [(1, 50_000), (2, 60_000)]
    assert (late.reason, type(unseen), by_staff.id) == ("too_late", NotFound, 4)
    with live_both.db.read() as session:
        kept = history(session, "nominations")
    assert kept.select("recorded_by", "revision").rows() == [
        *(("acme", 2), ("birch", 3), ("control", 4))
    ]
    (again, other, unused), _ = together(
        live_both,
        sent("birch", 15, 6, "W2", key="a"),
        sent("acme", 18, 1, key="a"),
        sent("acme", 19, 2, key="b"),
    )
    assert (type(again), again.answer.body) == (Replay, b"2")
    assert (type(other), other.reason, unused.status) == (Refused, "key_reused", "accepted")


def test_a_request_for_the_same_day_or_key_sees_the_one_before_it(live_both):
    (_, _, keyed, twin), commits = together(
        live_both,
        *(sent("acme", 15, 5), sent("acme", 15, 6)),
        *(sent("acme", 16, 7, key="k"), sent("acme", 17, 7, key="k")),
    )
    assert (commits, keyed.id, twin.reason) == (3, 3, "key_reused")
    assert standing(live_both) == {(15, "P", "timely"): 6, (16, "P", "timely"): 7}


def test_a_request_that_breaks_the_transaction_fails_alone(live_both):
    too_large_to_store = sent("acme", 16, 10**20)
    (before, broken, after), _ = together(
        live_both, sent("acme", 15, 5), too_large_to_store, sent("acme", 17, 7)
    )
    assert (before.status, after.status) == ("accepted", "accepted")
    assert isinstance(broken, Exception)
    assert standing(live_both) == {(15, "P", "timely"): 5, (17, "P", "timely"): 7}
