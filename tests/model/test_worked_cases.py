"""The model is a yardstick only if it gives the worked cases and owes the product nothing."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.model.settle import settle, write
from tests.support.agreement import differences
from tests.support.cli import SCENARIOS, SHARED

CASES = {path.parent.name: path.parent for path in sorted(SHARED.glob("cases/*/month"))} | {
    path.parent.name: path.parent for path in sorted(SCENARIOS.glob("*/month"))
}


@pytest.mark.parametrize("name", CASES)
def test_the_model_gives_the_worked_case(name, tmp_path):
    case = CASES[name]
    write(settle(case / "input", (case / "month").read_text().strip()), tmp_path)
    assert differences(tmp_path, case / "expected") == []


def test_the_model_runs_as_a_process_that_loads_nothing_of_the_product(tmp_path):
    case = CASES["cold-snap"]
    command = [sys.executable, "-X", "importtime", "-m", "tests.model.settle", case / "input"]
    command += ["--month", "2026-01", "--out", tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert differences(tmp_path, case / "expected") == []
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "decimal" in loaded
    assert not loaded & {"api", "balancing", "config", "jobs", "polars", "pendulum"}


def test_one_wrong_cent_is_a_difference(tmp_path):
    case = CASES["short-month"]
    write(settle(case / "input", "2026-06"), tmp_path)
    statements = tmp_path / "statements.csv"
    statements.write_text(statements.read_text().replace(",2070.00", ",2070.01"))
    assert differences(tmp_path, case / "expected") == [
        "statements: W1 cashout 690 3 2070 −",
        "statements: W1 cashout 690 3 2070.01 +",
    ]
