"""Timing a command as a whole process, start-up included. Needs a Unix."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.workload import Shape, usage_file

ROOT = Path(__file__).parents[1]
CITYGATE = Path(sys.executable).with_name("citygate")
Command = list[str | Path]
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True, order=True)
class Timing:
    seconds: float
    peak_gib: float


def compile_source() -> None:
    """As an install does. Where Python may write no bytecode, it would compile on every run."""
    for package in ("api", "balancing", "config", "jobs"):
        compileall.compile_dir(ROOT / package, quiet=1)


def timed(command: Command) -> Timing:
    """Stops the benchmark if the command fails: a fast failure is no figure."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log)
        _, status, used = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            name = " ".join(map(str, command))
            raise SystemExit(
                f"{name} ended with status {process.returncode}:\n{log.read()[-2000:]}"
            )
    return Timing(seconds, used.ru_maxrss * _BYTES_PER_RSS_UNIT / 2**30)


def floor_command(folder: Path, shape: Shape) -> Command:
    column = "therms" if shape == "hourly" else "quantity"
    return [sys.executable, "-m", "benchmarks.floor", usage_file(folder, shape), column]
