"""Fuzzes the file readers: every input must give facts or BadInput, and nothing else.

    python -m benchmarks.fuzz_intake --seconds 300 --keep /tmp/found [SAMPLE...]

Samples are damaged by the byte, by the cell, by the row and column, and for workbooks inside their
parts. A text file that is accepted must give the same facts with every cell quoted, through the
other reader. Between files, cells and headers are now and then tried in bulk.
"""

import argparse
import csv
import io
import random
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import polars as pl

from balancing.documents.input_files import as_text
from balancing.errors import BadInput
from balancing.facts import TABLES, Column, Facts
from balancing.intake import Source, read_files
from balancing.intake.core.findings import Findings, Unreadable
from balancing.intake.detect.formats.file_type import open_sheets
from balancing.intake.detect.formats.sheet import Sheet, grid_body
from balancing.intake.detect.recognition import header_faults, header_for
from balancing.intake.map.catalog import LAYOUTS
from balancing.intake.map.saved_mappings import Mapping
from balancing.intake.parse.cells.numbers import read_numbers, read_plain
from balancing.intake.parse.cells.style import Style
from balancing.intake.parse.typed import FAULTY, typed
from balancing.tariff.files import load_tariffs
from benchmarks.fuzz_damage import BY_FORMAT, damaged

TESTS = Path(__file__).parents[1] / "tests"
BOOK = load_tariffs()
SLOW_SECONDS = 5
SAMPLE_ROWS = 25
FILES, CELLS, NAMES = 100, 500, 40  # in a batch
_DAYS = ("2026-01-20", "1/20/26", "Tue, 20th Jan 2026", "01202026", "46042", "Jan-26", "12/31/9999")
_TIMES = (
    " 3:00 PM CT",
    "T24:00:00.5-06:00",
    " 1500",
    "-15.00.00",
    " 02:30 America/Chicago",
    ".625",
)
SPELLINGS = {
    "day": _DAYS,
    "month": _DAYS,
    "moment": ("1768942800", *(day + clock for day in _DAYS for clock in _TIMES)),
    "number": (
        "1,234.50",
        "($1.200,5)",
        "1.5E+03",
        "1.25",
        "12.500",
        "5%",
        "1:00",
        "PT15M",
        "0.30000000000000004",
    ),
    "choice": ("Therms", "kBtu (thousand Btu)", "Evening cycle", "USD per MMBtu"),
    "flag": ("yes", "-1", "1.0"),
}
HEADERS = (
    *("Meter No.", "Start (UTC-06:00)", "End Date (dd/mm/yyyy)", "Usage (therms/day)", "minutes"),
    *("Price ($/MMBtu)", "Date", "Time Zone", "Volumes in Mcf", "Times are UTC+5", "Unit"),
)


@cache
def _known() -> Facts:
    """The samples' own groups and meters, read once."""
    groups = "group,supplier,tariff" + "".join(f"\n{g},Acme,westfield" for g in ("G1", "W1", "W2"))
    meters = "meter,customer,rate\nM1,Mill,D50\nA1,Mill,D50"
    return read_files(
        [("groups.csv", groups.encode()), ("meters.csv", meters.encode())], BOOK
    ).facts


def facts_in(name: str, content: bytes) -> list[object] | None:
    try:
        facts = read_files([(name, content)], BOOK, _known()).facts
    except BadInput as refusal:
        # A slip in a reader's own expressions is reported as damage to the file.
        if name.endswith(".csv") and "is damaged" in str(refusal):
            raise AssertionError(str(refusal)) from None
        return None
    return [as_text(table, facts[table]).rows() for table in TABLES if facts[table].height]


def trial(name: str, content: bytes) -> str:
    facts = facts_in(name, content)
    if facts is None:
        return "refused"
    if name.endswith(".csv") and content.isascii() and not set(content) & set(b'"\r\t;\0'):
        quoted = io.StringIO()
        rows = (line.split(",") for line in content.decode().split("\n"))
        csv.writer(quoted, quoting=csv.QUOTE_ALL).writerows(rows)
        if facts_in(name, quoted.getvalue().encode()) != facts:
            raise AssertionError("the two readers of text disagree")
    return "read"


def try_opening(name: str, content: bytes) -> str:
    """Only the format's own reader, which is many times quicker than a whole intake."""
    with suppress(Unreadable), open_sheets(Source(name, content), len, Findings()) as sheets:
        for sheet in sheets:
            sheet.body(1, max(map(len, sheet.head), default=0), lambda rows: rows)
        return "opened"
    return "refused"


def damaged_texts(texts: Sequence[str], count: int, chance: random.Random) -> list[str]:
    picked = chance.choices(texts, k=count)
    return [damaged(text.encode(), chance).decode(errors="replace") for text in picked]


def try_cells(cells: list[str], column: Column, separator: str | None) -> int:
    """How many are read. Each cell must give a value or a fault."""
    text = pl.DataFrame({column.name: cells, "file": "cells"}).with_row_index("row", 1)
    rows = typed([replace(column, optional=False)], text, Style(separator), Findings())
    read = rows.filter(~pl.col(FAULTY)) if FAULTY in rows.columns else rows
    if read[column.name].has_nulls():
        raise AssertionError(f"a cell of {column.name} gave neither a value nor a fault")
    if column.kind == "number":
        _compare_number_readers(cells[:20], column)
    return read.height


def _compare_number_readers(cells: list[str], column: Column) -> None:
    for cell in cells:
        texts = pl.Series("cell", [cell])
        quick = read_plain(texts, column, Style(","))
        if quick is not None and quick[0] != read_numbers(texts, column, Style(",")).values[0]:
            raise AssertionError(f"the two readers of numbers disagree on {cell!r}")


def try_headers(names: list[str]) -> None:
    head, mapping = [names[at : at + 8] for at in range(0, len(names), 8)], Mapping(files="*")
    sheet = Sheet("headers", head, grid_body(pl.LazyFrame()))
    for table in ("reads", "intervals", "prices", "orders"):
        with suppress(Unreadable):
            if header := header_for(sheet, table, mapping):
                header_faults(sheet, header, mapping)


def _sample(path: Path) -> bytes:
    content = path.read_bytes()
    is_long_text = path.suffix == ".csv" and content.isascii()
    return b"".join(content.splitlines(keepends=True)[:SAMPLE_ROWS]) if is_long_text else content


def _survives(folder: Path, name: str, content: bytes, attempt: Callable[[], object]) -> str:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)  # first, in case the process dies
    started = time.process_time()
    try:
        outcome = attempt()
        if time.process_time() - started > SLOW_SECONDS:
            raise TimeoutError
    except KeyboardInterrupt:
        raise
    except BaseException:
        (folder / "error.log").write_text(traceback.format_exc())
        return "failed"
    (folder / name).unlink()
    folder.rmdir()
    return outcome if isinstance(outcome, str) else f"batches of {name}"


def _attempts(
    samples: dict[Path, bytes], chance: random.Random, only: str | None
) -> Iterator[tuple[str, bytes, Callable[[], object]]]:
    columns = list(dict.fromkeys(column for layout in LAYOUTS for column in layout.columns))
    try_file = try_opening if only == "formats" else trial
    while True:
        for path in chance.choices(list(samples), k=FILES):
            damage = BY_FORMAT.get(path.suffix, damaged) if chance.random() < 0.8 else damaged
            content = damage(samples[path], chance)
            yield path.name, content, partial(try_file, path.name, content)
        if only:
            continue
        column = chance.choice([c for c in columns if c.kind in SPELLINGS])
        cells = damaged_texts(SPELLINGS[column.kind], CELLS, chance)
        attempt = partial(try_cells, cells, column, chance.choice([",", ";", None]))
        yield "cells", repr((column.name, cells)).encode(), attempt
        names = damaged_texts(HEADERS, NAMES, chance)
        yield "headers", repr(names).encode(), partial(try_headers, names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="*", type=Path)
    parser.add_argument("--seconds", type=int, default=60, help="of processor time")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, required=True, help="where failing inputs go")
    parser.add_argument(
        "--only", choices=["files", "formats"], help="whole files, or their opening"
    )
    options = parser.parse_args()
    own = [*TESTS.glob("intake/layouts/*"), *TESTS.glob("intake/failing_files/*/*")]
    paths = options.samples or sorted(path for path in own if path.stem not in ("groups", "meters"))
    samples, tally = {path: _sample(path) for path in paths}, Counter[str]()
    stop = time.process_time() + options.seconds
    for name, content, attempt in _attempts(samples, random.Random(options.seed), options.only):
        if time.process_time() > stop:
            break
        folder = options.keep / f"{options.seed}-{tally.total()}"
        tally[_survives(folder, name, content, attempt)] += 1
    print(dict(tally))
    raise SystemExit(bool(tally["failed"]))


if __name__ == "__main__":
    main()
