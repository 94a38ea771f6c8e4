"""Running the command line as a user does."""

import contextlib
import csv
import io
from dataclasses import dataclass
from pathlib import Path

from api.cli.main import main

SHARED = Path(__file__).parents[3] / "shared"
SCENARIOS = Path(__file__).parents[1] / "scenarios"


@dataclass
class Run:
    status: int
    out: str
    err: str


def citygate(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Run(status, out.getvalue(), err.getvalue())


def done(*arguments, status=0):
    """All that a command prints, once it has ended as expected."""
    run = citygate(*arguments)
    assert run.status == status, run.out + run.err
    return run.out + run.err


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
