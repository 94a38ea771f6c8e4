import os
import re
import subprocess
import sys

import httpx
import pytest

from balancing.services.core.access import SYSTEM
from balancing.services.core.context import Context
from balancing.services.demo.scenario import build
from balancing.services.demo.utility import load_utility
from balancing.services.enrollment.default_watch import list_defaults
from balancing.services.enrollment.moves import MoveRequest, preview_move
from balancing.services.orders.event_report import event_report
from balancing.services.orders.viewing import list_whole_orders
from balancing.services.positions.trades import list_trades
from balancing.services.receivables import accounts
from tests.support.live import Clock, example_book


@pytest.mark.parametrize("now", ["2027-03-01 09:30", "2026-11-01 01:30"])
def test_the_story_holds_on_awkward_dates(sqlite_database, now):
    ctx = Context(sqlite_database, example_book(), Clock(now))

    build(ctx, load_utility())

    assert [one.group for one in list_defaults(ctx, SYSTEM).items] == ["CEDAR-1"]
    current = list_whole_orders(ctx, SYSTEM, current=True).items
    assert sorted(order.status for order in current) == ["in_force", "pending"]
    report = event_report(ctx, SYSTEM, "CUR-00001")
    assert (report.counts["over"], report.counts["unverified"]) == (1, 0)
    assert [day.measured == day.meters for day in report.relief] == [True, True]
    assert [trade.status for trade in list_trades(ctx, SYSTEM).items] == ["confirmed"]
    assert accounts.balance(ctx.db, "supplier", "Acme Gas") < 0, "the adjustment is a credit"
    for move in (MoveRequest("0110", "ACME-1"), MoveRequest("0210", "ACME-2")):
        assert preview_move(ctx, SYSTEM, move).allowed


def test_the_demo_serves_each_role_and_leaves_the_real_database_alone(tmp_path):
    real = {"CITYGATE_DATABASE_URL": f"sqlite:///{tmp_path}/real.db", "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", "from api.cli.main import main; main()", "demo", "--port", "0"]
    with subprocess.Popen(
        command, env=os.environ | real, stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            told = ""
            while "Ctrl-C" not in told and (line := demo.stdout.readline()):
                told += line
            address, tokens = re.search(r"http\S+", told)[0], re.findall(r"cg_\S+", told)
            answers = [
                httpx.get(
                    f"{address}/api/v1/orders",
                    headers={"Authorization": f"Bearer {token}"},
                    timeout=60,
                    trust_env=False,
                )
                for token in tokens
            ]
        finally:
            demo.terminate()

    assert [answer.json()["total"] > 0 for answer in answers] == [True] * 5
    assert demo.returncode == 0 and list(tmp_path.iterdir()) == []
