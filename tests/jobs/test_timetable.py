from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from queue import Queue
from threading import Barrier, Event, Semaphore

import pytest

from balancing.services.core.access import SYSTEM
from balancing.services.core.context import real_clock
from balancing.services.tasks.job_runs import job_reports, waits
from balancing.store.database import open_database
from jobs import Job
from jobs.timetable import all_jobs, run_due, running

HOUR = timedelta(hours=1)


def test_a_job_runs_when_due_and_once_after_downtime(live):
    timetable = {"j": Job(lambda ctx: None, HOUR)}
    for seconds, ran in ((0, ["j"]), (3599, []), (1, ["j"]), (86_400, ["j"]), (0, []), (-9, ["j"])):
        live.clock.advance(seconds=seconds)
        assert run_due(live.ctx, timetable) == ran


def test_four_processes_run_a_due_job_once(live_both):
    runs, start = [], Barrier(4)

    def worker(_):
        with open_database(live_both.db.url) as own:
            start.wait()
            return run_due(replace(live_both.ctx, db=own), {"j": Job(runs.append, HOUR)})

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(worker, range(4))) == [[], [], [], ["j"]]
    assert len(runs) == 1


def test_a_failure_is_recorded_and_tried_again_soon(live):
    with pytest.raises(ZeroDivisionError):
        run_due(live.ctx, {"j": Job(lambda ctx: 1 / 0, HOUR)})
    live.clock.advance(seconds=90)
    (report,) = job_reports(live.ctx, SYSTEM)
    assert (report.failing, report.last_error, report.late_seconds) == (
        True,
        "ZeroDivisionError",
        30,
    )
    assert run_due(live.ctx, {"j": Job(lambda ctx: None, HOUR)}) == ["j"]
    (report,) = job_reports(live.ctx, SYSTEM)
    assert (report.failing, report.runs, report.failures) == (False, 2, 1)


def test_in_the_background_a_slow_or_broken_job_holds_up_no_other(live):
    done = Event()
    timetable = {
        "broken": Job(lambda ctx: 1 / 0, HOUR),
        "slow": Job(lambda ctx: done.wait(60), HOUR),
        "quick": Job(lambda ctx: done.set(), HOUR),
    }
    with running(live.ctx, timetable):
        assert done.wait(60)
    failing = {report.name: report.failing for report in job_reports(live.ctx, SYSTEM)}
    assert failing == {"broken": True, "quick": False, "slow": False}


def test_a_waiting_job_asks_the_database_nothing_until_it_is_due(live, monkeypatch):
    monkeypatch.setattr("jobs.timetable.TICK_SECONDS", 0.01)
    ticks, ran, asked = Semaphore(0), Event(), []

    def clock():
        ticks.release()
        return live.clock()

    run_due(live.ctx, {"j": Job(lambda ctx: None, HOUR)})
    monkeypatch.setattr("jobs.timetable.waits", lambda ctx: asked.append(ctx) or waits(ctx))
    with running(replace(live.ctx, now=clock), {"j": Job(lambda ctx: ran.set(), HOUR)}):
        assert all(ticks.acquire(timeout=60) for _ in range(5))
        assert (len(asked), ran.is_set()) == (1, False)
        live.clock.advance(hours=1)
        assert ran.wait(60)


def test_jobs_go_on_when_the_system_clock_is_put_back(live, monkeypatch):
    class SystemClock(datetime):
        behind = timedelta()

        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - cls.behind

    for module in ("apscheduler.schedulers.base", "balancing.services.core.context"):
        monkeypatch.setattr(f"{module}.datetime", SystemClock)
    monkeypatch.setattr("jobs.timetable.TICK_SECONDS", 0.02)
    runs = Queue()
    job = Job(lambda ctx: runs.put(SystemClock.behind), timedelta(milliseconds=1))
    with running(replace(live.ctx, now=real_clock), {"j": job}):
        runs.get(timeout=60)
        SystemClock.behind = timedelta(minutes=20)
        later = (behind for behind in iter(lambda: runs.get(timeout=60), None) if behind)
        assert len(list(islice(later, 5))) == 5


def test_jobs_are_found_by_themselves_and_those_that_send_come_last():
    sending = ["invoice_mail", "mail", "reset_links", "texts", "voice_calls", "weather", "webhooks"]
    assert list(all_jobs()) == [*all_jobs(sending=False), *sending]
    assert {"call_lists", "credit_watch", "default_watch"} <= set(all_jobs())
