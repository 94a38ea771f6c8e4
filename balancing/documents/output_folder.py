"""Writing a folder of files, whole or not at all."""

import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

from balancing.errors import BadInput, Fault

Content = pl.DataFrame | pl.LazyFrame | bytes

_FORMULA = r"^[=+\-@\t\r]"


def guarded(text: pl.Expr) -> pl.Expr:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    formula = text.str.contains(_FORMULA) & ~text.str.contains(r"^-[0-9]+(\.[0-9]+)?$")
    return pl.when(formula).then("'" + text).otherwise(text)


def as_text_only(frame: pl.DataFrame) -> pl.LazyFrame:
    """With every text column `guarded`. Looking first is far cheaper than rewriting them all."""
    # Every start of a formula sorts before "A", and all but two of them before the digits.
    early = [column.name for column in frame.select(pl.col(pl.String).min() < "A") if column.item()]
    text = pl.col(early)
    suspect = (text.min() < "0") | text.str.starts_with("=").any() | text.str.starts_with("@").any()
    risky = [column.name for column in frame.select(suspect) if column.item()]
    return frame.lazy().with_columns(guarded(pl.col(name)).alias(name) for name in risky)


def as_csv(frame: pl.DataFrame) -> bytes:
    return as_text_only(frame).collect().write_csv().encode()


def write_folder(out: Path, files: Mapping[str, Content]) -> None:
    """Write beside `out`, then swap it in. Other files already in `out` are kept.

    A DataFrame's text is guarded here. A LazyFrame is streamed as it is: its maker guards it.
    """
    out = out.resolve()
    if out.exists() and not out.is_dir():
        raise BadInput([Fault(str(out), "is a file; the output needs a folder")])
    for name in files:
        if (out / name).is_dir():
            raise BadInput([Fault(str(out / name), "is a folder, so the file cannot be written")])
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        # Inside an existing folder, which may be a mount point or have a parent that is read-only.
        with tempfile.TemporaryDirectory(
            prefix=".citygate-", dir=out if out.exists() else out.parent
        ) as work:
            new = Path(work, "new")
            new.mkdir()
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(_write, (new / name for name in files), files.values()))
            if out.exists():
                _swap(new, out, Path(work, "old"), list(files))
            else:
                new.rename(out)
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}"
        raise BadInput([Fault(str(error.filename or out), cause)]) from error


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pl.LazyFrame):
        content.sink_csv(path)
    elif isinstance(content, pl.DataFrame):
        as_text_only(content).sink_csv(path)
    else:
        path.write_bytes(content)


def _swap(new: Path, out: Path, old: Path, names: list[str]) -> None:
    """All the old files leave before any new one comes, so that two runs' files never mix."""
    moves = [(out / name, old / name) for name in names if (out / name).exists()]
    moves += [(new / name, out / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
