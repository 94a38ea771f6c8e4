"""Running the jobs: in the background of a server, or step by step on a controlled clock.

with running(ctx): ...      # APScheduler, until the block ends
run_due(ctx)                # now, in this thread; raises if a job fails
"""

import importlib
import logging
import pkgutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

import jobs
from balancing.services.core.context import Context, real_clock
from balancing.services.tasks.job_runs import Wait, run_job, waits
from jobs import Job, stopping

TICK_SECONDS = 1
_log = logging.getLogger("citygate.jobs")


def all_jobs(*, sending: bool = True) -> dict[str, Job]:
    """By name, with those that send last. Without them, nothing leaves the system."""
    names = sorted(module.name for module in pkgutil.iter_modules(jobs.__path__))
    found = {name: getattr(importlib.import_module(f"jobs.{name}"), "job", None) for name in names}
    wanted = [(name, job) for name, job in found.items() if job and (sending or not job.sends)]
    return dict(sorted(wanted, key=lambda named: named[1].sends))


def run_due(
    ctx: Context, timetable: Mapping[str, Job] | None = None, *, early: bool = False
) -> list[str]:
    """Run each due job once, and name those that ran. `early` runs the others too."""
    waiting = {} if early else waits(ctx)
    return [
        name
        for name, job in (all_jobs() if timetable is None else timetable).items()
        if name not in waiting and run_job(ctx, name, job.every, job.work, early=early)
    ]


@contextmanager
def running(ctx: Context, timetable: Mapping[str, Job] | None = None) -> Iterator[None]:
    """Each job has a thread, so a slow one delays no other. Leaving waits for those under way."""
    chosen = all_jobs() if timetable is None else timetable
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # it tells of every tick
    scheduler = BackgroundScheduler(
        executors={"default": ThreadPoolExecutor(len(chosen) or 1)},
        job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        timezone=UTC,
    )

    failing: dict[str, type[Exception]] = {}
    waiting: dict[str, Wait] = {}  # as last read, so that most ticks ask the database nothing

    def run(name: str) -> None:
        job, wait = chosen[name], waiting.get(name)
        if wait and wait.covers(ctx.now()):
            return
        try:
            waiting.update(found := waits(ctx))
            if name not in found and run_job(ctx, name, job.every, job.work) and name in failing:
                del failing[name]
                _log.info("A job works again", extra={"job": name})
        except Exception as error:
            if failing.get(name) is not type(error):  # an outage would fill the log each second
                _log.exception("A job failed, and will be tried again", extra={"job": name})
            failing[name] = type(error)

    for name in chosen:
        scheduler.add_job(run, "interval", [name], seconds=TICK_SECONDS, next_run_time=real_clock())
    scheduler.start()
    done = threading.Event()
    pacer = threading.Thread(target=_keep_pace, args=(scheduler, done), daemon=True)
    pacer.start()
    try:
        yield
    finally:
        done.set()
        pacer.join()
        stopping.set()
        scheduler.shutdown(wait=True)
        stopping.clear()


def _keep_pace(scheduler: BackgroundScheduler, done: threading.Event) -> None:
    """APScheduler goes by the wall clock, and would sleep through a step back. This wait is on
    the monotonic clock, and brings in each tick that has been left in the future."""
    while not done.wait(TICK_SECONDS):
        for job in scheduler.get_jobs():
            if job.next_run_time > real_clock() + timedelta(seconds=2 * TICK_SECONDS):
                job.modify(next_run_time=real_clock())
