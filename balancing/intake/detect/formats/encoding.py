"""A text file as UTF-8 with line feeds. A file that already is so is not copied."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import NamedTemporaryFile

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|\xef\xbb\xbf")
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_SAVE = "save it as UTF-8, or state its encoding in a mapping"


@dataclass(frozen=True)
class Text:
    source: Source
    quoted: bool  # it has quotation marks
    padded_quotes: bool  # and spaces before some of them


def marked_encoding(start: bytes) -> str | None:
    """The wide encoding that a file's first bytes show."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[:200:2], start[1:200:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) * 0.8 and 0 not in letters:
            return name
    return None


def as_utf8(source: Source, stated: str | None, scratch: Path) -> Text:
    with source.open() as file:
        start = file.read(2**16)
    encoding = marked_encoding(start) or stated
    if encoding is None and not re.search(rb"\r[^\n]", start):
        try:
            return _survey(source)
        except UnicodeDecodeError:
            pass
    return _survey(_recoded(source, encoding or _unmarked_encoding(source), scratch))


def _chunks(source: Source) -> Iterator[bytes]:
    with source.open() as file:
        while chunk := file.read(limits.LINE_BYTES):
            yield chunk


def _survey(source: Source) -> Text:
    """One quick pass, so that a file past the limits is refused before it is parsed."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    quoted = padded = False
    lines = 0
    for chunk in _chunks(source):
        if not chunk.isascii() or decoder.getstate()[0]:
            decoder.decode(chunk)
        if len(chunk) == limits.LINE_BYTES and b"\n" not in chunk:
            raise Unreadable(f"has a line over the limit of {limits.size(limits.LINE_BYTES)}")
        if b'"' in chunk:
            quoted, padded = True, padded or b' "' in chunk
        part = 64 if source.room.rows == limits.ROWS else 1  # of a large file, a sample is enough
        lines += chunk.count(b"\n", 0, len(chunk) // part) * part
        source.room.check_rows(lines * 20 // 21)
    decoder.decode(b"", final=True)
    return Text(source, quoted, padded)


def _unmarked_encoding(source: Source) -> str:
    decoder = codecs.getincrementaldecoder("utf-8")()
    line, bad_line, has_utf8, foreign = 1, None, False, False
    for chunk in _chunks(source):
        if not chunk.isascii() or decoder.getstate()[0]:
            has_utf8 = has_utf8 or bool(_UTF8_LETTER.search(chunk))
            foreign = foreign or bool(_NOT_WESTERN.search(chunk))
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError as error:
                bad_line = bad_line or line + chunk.count(b"\n", 0, error.start)
                decoder.reset()
        line += chunk.count(b"\n")
    if bad_line is None and not decoder.getstate()[0]:
        return "utf-8"
    if foreign:
        raise Unreadable(f"is not text in UTF-8, UTF-16 or Windows-1252; {_SAVE}", bad_line)
    if has_utf8:
        raise Unreadable(f"mixes UTF-8 with another encoding; {_SAVE}", bad_line)
    return "cp1252"


def _recoded(source: Source, encoding: str, scratch: Path) -> Source:
    with (
        io.TextIOWrapper(source.open(), encoding, newline=None) as text,
        NamedTemporaryFile(dir=scratch, delete=False) as copy,
    ):
        try:
            while chunk := text.read(limits.LINE_BYTES):
                copy.write(chunk.encode())
        except UnicodeError:
            raise Unreadable(f"is not valid {encoding} text, or is cut short; {_SAVE}") from None
    return replace(source, content=Path(copy.name))
