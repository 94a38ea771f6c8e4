import os
import sys
import threading
import time
from pathlib import Path

import polars as pl
import pytest

from api.portal import one_core
from api.portal.one_core import on_one_core

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="It needs Linux and 2 cores"
)


def confined():
    """The threads of this process that have one core."""
    found = set()
    for thread in (int(each.name) for each in Path("/proc/self/task").iterdir()):
        try:
            found |= {thread} if len(os.sched_getaffinity(thread)) == 1 else set()
        except ProcessLookupError:
            continue
    return found


def test_a_page_confines_only_itself_and_polars_and_frees_them_even_if_it_fails(monkeypatch):
    monkeypatch.setattr(one_core, "MOST_SECONDS", 600)
    pl.DataFrame({"a": [1]}).filter(a=1)
    done = threading.Event()
    before, meanwhile = (threading.Thread(target=done.wait, daemon=True) for _ in range(2))
    before.start()
    with pytest.raises(ZeroDivisionError), on_one_core():
        meanwhile.start()
        with on_one_core():
            pass
        during = confined()
        raise ZeroDivisionError
    assert not confined()
    done.set()
    assert {threading.get_native_id(), meanwhile.native_id} < during
    assert before.native_id not in during


def test_long_work_gets_every_core_back(monkeypatch):
    monkeypatch.setattr(one_core, "MOST_SECONDS", 0.2)
    with on_one_core():
        give_up = time.monotonic() + 30
        while confined() and time.monotonic() < give_up:
            time.sleep(0.01)
        assert not confined()
