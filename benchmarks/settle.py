"""Times settling a month from files, beside the floor and the Decimal model.

python -m benchmarks.settle [--meters N] [--shape daily|cycle|hourly] [--runs N] [--no-model]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.process import CITYGATE, Command, Timing, compile_source, floor_command, timed
from benchmarks.workload import add_options, usage_file
from tests.support.agreement import differences


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Time settling a month from files.")
    add_options(parser)
    parser.add_argument("--runs", type=int, default=5, help="of the floor and the product")
    parser.add_argument("--no-model", action="store_true", help="skip the slow Decimal model")
    options = parser.parse_args(arguments)
    if min(options.runs, options.meters) < 1:
        parser.error("--runs and --meters must be at least 1")
    return options


def _report(timings: dict[str, list[Timing]]) -> None:
    floor = median(timing.seconds for timing in timings["floor"])
    print(f"{'':14}{'runs':>5}{'median s':>10}{'least s':>9}{'× floor':>9}{'peak GiB':>10}")
    for name, runs in timings.items():
        seconds, peak = median(run.seconds for run in runs), max(run.peak_gib for run in runs)
        print(
            f"{name:14}{len(runs):5}{seconds:10.2f}{min(runs).seconds:9.2f}"
            f"{seconds / floor:9.2f}{peak:10.2f}"
        )


def _measure(options: argparse.Namespace, scratch: Path) -> None:
    folder, python = scratch / "input", sys.executable
    month: Command = [folder, "--month", str(options.month)]
    size = ["--meters", str(options.meters), "--shape", options.shape]
    # In a process of its own: a child's peak memory is never reported below its parent's.
    timed([python, "-m", "benchmarks.workload", *month, *size])
    megabytes = usage_file(folder, options.shape).stat().st_size / 1e6
    print(f"{options.meters:,} {options.shape} meters, {megabytes:,.0f} MB, {os.cpu_count()} cores")
    timings: dict[str, list[Timing]] = {"floor": [], "product": []}
    for run in range(options.runs):  # by turns, so that a busy spell slows both
        out = scratch / f"product-{run}"
        timings["floor"].append(timed(floor_command(folder, options.shape)))
        timings["product"].append(timed([CITYGATE, "settle", *month, "--out", out]))
    if not options.no_model:
        model: Command = [python, "-m", "tests.model.settle", *month, "--out", scratch / "model"]
        timings["Decimal model"] = [timed(model)]
    _report(timings)
    if options.no_model:
        print("The amounts were not checked.")
    elif found := differences(out, scratch / "model"):
        heading = f"{len(found):,} rows differ (+ product, − model):"
        raise SystemExit("\n".join([heading, *found[:20]]))
    else:
        print("Product and model agree on every line, position, default and hold.")


def main(arguments: list[str] | None = None) -> None:
    options = _options(arguments)
    compile_source()
    with tempfile.TemporaryDirectory(prefix="citygate-benchmark-") as scratch:
        _measure(options, Path(scratch))


if __name__ == "__main__":
    main()
