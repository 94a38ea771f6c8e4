"""A file's format is told from its first bytes, whatever its name ends in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from balancing.intake.core import limits
from balancing.intake.core.findings import Findings, Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.delimited import read_delimited
from balancing.intake.detect.formats.encoding import marked_encoding
from balancing.intake.detect.formats.parquet import read_parquet
from balancing.intake.detect.formats.sheet import Sheet

_UNREAD = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"%PDF": "is a PDF; export the data as CSV or .xlsx",
}


@contextmanager
def open_sheets(
    source: Source, known_names: Callable[[list[str]], int], found: Findings
) -> Iterator[list[Sheet]]:
    """A file's sheets, to be read within the block. Any damage is raised as Unreadable."""
    try:
        with TemporaryDirectory(prefix="citygate-") as scratch:
            yield read_sheets(source, known_names, Path(scratch), found)
    except OSError as error:
        raise Unreadable(f"cannot be read: {error.strerror or error}") from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        detail = str(error).partition("\n")[0][:200]
        raise Unreadable(f"is damaged, and cannot be read: {detail}") from None


def read_sheets(
    source: Source, known_names: Callable[[list[str]], int], scratch: Path, found: Findings
) -> list[Sheet]:
    """Sheets may need files in `scratch` until their bodies are read."""
    if isinstance(source.content, Path) and not source.content.is_file():
        raise Unreadable("is not an ordinary file")
    if source.size > limits.FILE_BYTES:
        raise Unreadable(f"is over the limit of {limits.size(limits.FILE_BYTES)}; split it")
    if source.room.rows < limits.ROWS and source.size > source.room.unzipped:
        raise Unreadable(f"is over the limit of {limits.size(source.room.unzipped)}; split it")
    with source.open() as file:
        start = file.read(4096)
    for magic, cause in _UNREAD.items():
        if start.startswith(magic):
            raise Unreadable(cause)
    if start.startswith(b"PAR1"):
        return [read_parquet(source)]
    # These two are imported late, to keep the start of an ordinary run short.
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        from balancing.intake.detect.formats.workbook import read_workbook

        return read_workbook(source)
    text = start.decode(marked_encoding(start) or "utf-8-sig", errors="replace").lstrip()
    if text.startswith("<"):
        from balancing.intake.detect.formats.green_button import read_green_button

        return read_green_button(source, found)
    if text.startswith(("{", "[{", "[\n", "[\r")):
        raise Unreadable("is JSON; save it as CSV, .xlsx or Parquet")
    return [read_delimited(source, known_names, scratch)]
