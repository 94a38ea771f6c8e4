"""Times import, a draft and issue as whole processes, on SQLite and on a PostgreSQL of its own.

python -m benchmarks.books [--meters N] [--shape S] [--months 12] [--database D]
"""

import argparse
import os
import resource
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median, median_high

from balancing.gasday import Month
from benchmarks.process import CITYGATE, Command, compile_source, floor_command, timed
from benchmarks.workload import add_options
from tests.support.agreement import differences
from tests.support.postgresql import Server


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Time keeping the books.")
    add_options(parser)
    parser.add_argument("--months", type=int, default=1, help="to import and issue in turn")
    parser.add_argument("--drafts", type=int, default=5, help="of each month, for their median")
    parser.add_argument("--database", choices=("sqlite", "postgresql"), help="by default, both")
    options = parser.parse_args(arguments)
    if min(options.months, options.meters, options.drafts) < 1:
        parser.error("--months, --meters and --drafts must be at least 1")
    return options


def _cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _month(options: argparse.Namespace, month: Month, scratch: Path, urls: dict[str, str]) -> None:
    folder, named = scratch / "input", ["--month", str(month)]
    size = ["--meters", str(options.meters), "--shape", options.shape]
    timed([sys.executable, "-m", "benchmarks.workload", folder, *named, *size])
    steps: dict[str, Command] = {
        "import": ["import", folder],
        "draft": ["settle", *named, "--out", scratch / "draft"],
        "issue": ["issue", *named, "--out", scratch / "issue"],
    }
    if month == options.month:
        timed([CITYGATE, "settle", folder, *named, "--out", scratch / "files"])
    for kind, url in urls.items():
        os.environ["CITYGATE_DATABASE_URL"] = url
        for step, command in steps.items():
            floors, runs = [], []
            for _ in range(options.drafts if step == "draft" else 1):
                floors.append(timed(floor_command(folder, options.shape)).seconds)
                cpu = _cpu_seconds()
                runs.append((timed([CITYGATE, *command]), _cpu_seconds() - cpu))
            floors += [timed(floor_command(folder, options.shape)).seconds for _ in range(2)]
            floor, (timing, cpu) = median(floors), median_high(runs)
            print(
                f"{month}  {kind:11}{step:8}{timing.seconds:8.2f}{floor:8.2f}"
                f"{timing.seconds / floor:9.1f}{cpu:8.2f}{timing.peak_gib:10.2f}",
                flush=True,
            )
        # A later month's files alone lack the carry, so there the issue is held to the draft.
        expected = scratch / ("files" if month == options.month else "draft")
        if found := differences(scratch / "issue", expected):
            raise SystemExit("\n".join([f"{len(found):,} issued rows differ:", *found[:20]]))


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    compile_source()
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="citygate-books-")))
        urls = {}
        if options.database != "postgresql":
            urls["sqlite"] = f"sqlite:///{scratch}/citygate.db"
        if options.database != "sqlite":
            urls["postgresql"] = stack.enter_context(Server(durable=True)).create()
        print(f"{options.meters:,} {options.shape} meters, {os.cpu_count()} cores")
        print(f"{'':28}{'seconds':>8}{'floor':>8}{'× floor':>9}{'CPU s':>8}{'peak GiB':>10}")
        for month in options.month.through(options.month + (options.months - 1)):
            _month(options, month, scratch, urls)
    print("What was issued agrees with the files. CPU leaves out the PostgreSQL server's.")


if __name__ == "__main__":
    main()
