"""Fuzzes the file readers: every input must give facts or BadInput, and nothing else.

    python -m benchmarks.fuzz_intake --seconds 300 --keep /tmp/found [SAMPLE...]

Samples are damaged by the byte, by the cell, and for workbooks inside their XML. A text file
that is accepted must also give the same facts with every cell quoted, through the other reader.
"""

import argparse
import csv
import io
import random
import time
import traceback
import zipfile
from collections import Counter
from pathlib import Path

from balancing.documents.input_files import as_text
from balancing.errors import BadInput
from balancing.facts import TABLES
from balancing.services.books.input_files import convert_files
from balancing.tariff.files import load_tariffs

SCENARIOS = Path(__file__).parents[1] / "tests" / "scenarios"
BOOK = load_tariffs()
SLOW_SECONDS = 5
_TOKENS = (
    *"\",;\t\n\r\x00\x1a\ufeff\u00e9\u00b2\u0663-+()$%.e:TZ/#='<>& ",
    *('""', "", "0", "-0", "1e308", "1e-999", "9" * 19, "9" * 40, "99999999.9999", "1,234"),
    *("1.234", "N/A", "NaN", "Total", "0000-00-00", "9999-12-31", "1970-01-01", "2199-12-31"),
    *("2026-11-01 01:30", "2026-03-08 02:30", "13/01/2026", "1/1/70", "2958465.9", "9999999999"),
    *("24:00", "46023", "mcf", "kbtu", "removed", "installed", "unit", "date", "Therms", "row"),
)


def damaged(content: bytes, chance: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, token = chance.randrange(len(data) + 1), chance.choice(_TOKENS).encode()
        match chance.randrange(8):
            case 0:
                data[at : at + 1] = chance.randbytes(1)
            case 1:
                del data[at : at + chance.choice([1, 5, 50, len(data)])]
            case 2:
                start = chance.randrange(len(data) + 1)
                data[at:at] = data[start : start + chance.choice([10, 100])]
            case 3:
                data[at:at] = token
            case _:  # a whole cell, attribute or element's text
                start = max(data.rfind(mark, 0, at) for mark in b',\n\t">') + 1
                ends = [end for mark in b',\n\t"<' if (end := data.find(mark, at)) >= 0]
                data[start : min(ends, default=len(data))] = token
    return bytes(data)


def damaged_inside(content: bytes, chance: random.Random) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        target = chance.choice(
            [name for name in old.namelist() if name.startswith("xl/") and "theme" not in name]
        )
        for name in old.namelist():
            new.writestr(
                name, damaged(old.read(name), chance) if name == target else old.read(name)
            )
    return out.getvalue()


def facts_in(name: str, content: bytes) -> list[object] | None:
    try:
        facts = convert_files([(name, content)], BOOK).facts
    except BadInput:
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="*", type=Path)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, required=True, help="where failing inputs go")
    options = parser.parse_args()
    paths = options.samples or sorted(SCENARIOS.glob("*/input/*.csv"))
    chance, tally = random.Random(options.seed), Counter[str]()
    stop = time.monotonic() + options.seconds
    while (started := time.monotonic()) < stop:
        path = chance.choice(paths)
        inside = path.suffix == ".xlsx" and chance.random() < 0.9
        content = (damaged_inside if inside else damaged)(path.read_bytes(), chance)
        folder = options.keep / f"{options.seed}-{tally.total()}"
        folder.mkdir(parents=True)
        (folder / path.name).write_bytes(content)  # first, in case the process dies
        try:
            outcome = trial(path.name, content)
            if time.monotonic() - started > SLOW_SECONDS:
                raise TimeoutError
            (folder / path.name).unlink()
            folder.rmdir()
        except KeyboardInterrupt:
            raise
        except BaseException:
            outcome = "failed"
            (folder / "error.log").write_text(traceback.format_exc())
        tally[outcome] += 1
    print(dict(tally))
    raise SystemExit(bool(tally["failed"]))


if __name__ == "__main__":
    main()
