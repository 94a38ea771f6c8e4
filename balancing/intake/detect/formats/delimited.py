"""CSV and its kin. Polars reads a regular file; the csv module reads what Polars will not."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.encoding import Text, as_utf8
from balancing.intake.detect.formats.sheet import OVERFLOW, Select, Sheet, cell

_SEPARATORS = ",\t;|^~:\x1f\x01 "
_SMALL = limits.MIB  # up to here the csv module is quick, and it is stricter about quotes
_BATCH = 50_000


def read_delimited(source: Source, known_names: Callable[[list[str]], int], scratch: Path) -> Sheet:
    """The separator is the one that sets most known column names apart in some row."""
    text = as_utf8(source, source.mapping().encoding, scratch)
    with _open(text) as file:
        lines = list(_first_lines(file))
    if not "".join(lines).strip():
        raise Unreadable("is empty; a file needs at least its header row")
    hint = re.fullmatch(r'"?sep=([ -~\t])"?[\s,;]*', lines[0], re.IGNORECASE)
    stated = source.mapping().separator or (hint[1] if hint and hint[1] != '"' else None)
    separator = stated or _separator(lines, known_names)
    head = _head(lines, separator)
    if any(len(row) > limits.COLUMNS for row in head):
        raise Unreadable(f"is over the limit of {limits.COLUMNS} columns")
    return Sheet(source.name, head, partial(_body, text, separator, head), separator=separator)


def _first_lines(file: io.TextIOWrapper) -> Iterator[str]:
    room = 2 * limits.LINE_BYTES
    for _ in range(limits.TITLE_ROWS):
        if line := file.readline(room):
            room -= len(line)
            yield line


def _separator(lines: list[str], known_names: Callable[[list[str]], int]) -> str:
    first = lines[0].rstrip().split(",")
    if len(first) > 1 and known_names(first) == len(first):
        return ","
    start = "".join(lines)
    names = {
        mark: max(map(known_names, _head(lines, mark)), default=0)
        for mark in _SEPARATORS
        if mark in start or mark == ","
    }
    by_spaces = names.pop(" ", 0)  # a last resort: names have spaces in them too
    best = max(names, key=lambda mark: names[mark])
    last = [line for line in lines if line.strip()][-3:]  # the very last may be a note
    if best in last[-1] or (len(last) == 3 and best in last[0] and best in last[1]):
        return best
    if not names[best] and by_spaces < 2:
        return max("\t;|,", key=start.count)  # no name is known, as before a mapping is made
    return " " if by_spaces > 1 >= names[best] else best


def _open(text: Text) -> io.TextIOWrapper:
    return io.TextIOWrapper(text.source.open(), "utf-8-sig", newline=None)


def _records(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    else:
        padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _head(lines: list[str], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # the body reports it, with its row
        rows.extend(_records(lines, separator, strict=False))
    return rows


def _body(
    text: Text, separator: str, head: list[list[str]], skip: int, width: int, select: Select
) -> pl.DataFrame:
    irregular = text.padded_quotes or (text.quoted and text.source.size <= _SMALL)
    if not irregular and separator != " " and not any("\n" in "".join(row) for row in head[:skip]):
        widths = {len(row) for row in head[skip:]}
        # Some programs end every row but the header with a separator.
        trailing = len(head) > skip + 10 and widths == {width + 1}
        with suppress(pl.exceptions.PolarsError):
            return _quickly(text, separator, skip, width, trailing, select)
    return _carefully(text, separator, skip, width, select)


def _quickly(
    text: Text, separator: str, skip: int, width: int, trailing: bool, select: Select
) -> pl.DataFrame:
    """`select` must use every column: Polars notices a row that is too long only then."""
    rows = pl.scan_csv(
        text.source.content,
        has_header=False,
        separator=separator,
        quote_char='"' if text.quoted else None,
        skip_lines=skip,
        schema={cell(position): pl.String for position in range(width + trailing)},
        missing_columns="insert",
        truncate_ragged_lines=False,
        row_index_name="row",
        row_index_offset=skip + 1,
        glob=False,
    )
    overflow = (
        pl.col(cell(width)).str.strip_chars().ne("").fill_null(False) if trailing else pl.lit(False)
    )
    return select(rows.with_columns(overflow.alias(OVERFLOW))).collect(engine="streaming")


def _carefully(text: Text, separator: str, skip: int, width: int, select: Select) -> pl.DataFrame:
    schema = {"row": pl.UInt32, OVERFLOW: pl.Boolean} | {cell(n): pl.String for n in range(width)}
    frames, number = [], 0
    batch: list[list[object]] = []

    def flush() -> None:
        frames.append(select(pl.DataFrame(batch, schema, orient="row").lazy()).collect())
        batch.clear()

    with _open(text) as file:
        try:
            number = len(list(islice(_records(file, separator, strict=False), skip)))
            for number, record in enumerate(_records(file, separator, strict=True), skip + 1):
                if any(record):
                    cells = [each or None for each in record[:width]]
                    cells += [None] * (width - len(cells))
                    batch.append([number, len(record) > width and _spills(record, width), *cells])
                    if len(batch) == _BATCH:
                        flush()
        except csv.Error as error:
            cause = "has a quotation mark that is not closed, or text after a closing one"
            if "field limit" in str(error):
                cause = (
                    f"has a cell over the limit of {limits.CELL_CHARACTERS:,} characters, "
                    "or a quotation mark that is not closed"
                )
            raise Unreadable(cause, number + 1) from None
    flush()
    return pl.concat(frames)


def _spills(record: list[str], width: int) -> bool:
    """An unquoted 1,234 can push an empty last cell out, and leave nothing else to see."""
    split_number = any(
        re.fullmatch(r"\D?\d{1,3}", left) and re.fullmatch(r"\d{3}(\.\d+)?", right)
        for left, right in pairwise(record)
    )
    return split_number or any(each.strip() for each in record[width:])
