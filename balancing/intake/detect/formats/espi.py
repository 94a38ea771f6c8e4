"""The entries of a Green Button (NAESB ESPI) feed, read as a stream."""

from dataclasses import dataclass, field
from xml.parsers import expat

from balancing.intake.core import limits
from balancing.intake.core.findings import Unreadable
from balancing.intake.core.source import Source
from balancing.intake.detect.formats.xml_stream import xml_parser

_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")
_READING = ("start", "duration", "value", "quality")
_FIELDS = (
    "kind",
    "title",
    "uom",
    "powerOfTenMultiplier",
    "accumulationBehaviour",
    "flowDirection",
    "defaultQuality",
)


@dataclass
class Entry:
    line: int
    kind: str = ""
    links: dict[str, list[str]] = field(default_factory=dict)  # by rel
    fields: dict[str, str] = field(default_factory=dict)
    readings: list[tuple[int, str, str, str, str]] = field(default_factory=list)  # line, _READING

    @property
    def address(self) -> str:
        return next(iter(self.links.get("self") or self.links.get("up") or []), "")


def read_entries(source: Source) -> list[Entry]:
    if source.size > limits.XML_BYTES:
        raise Unreadable(f"is over the limit of {limits.size(limits.XML_BYTES)} for XML")
    reader = _Reader()
    try:
        with source.open() as file:
            while chunk := file.read(limits.LINE_BYTES):
                reader.parser.Parse(
                    chunk if reader.parser.CurrentByteIndex > 0 else _from_start(chunk)
                )
                if file.tell() - reader.parser.CurrentByteIndex > 2 * limits.LINE_BYTES:
                    raise Unreadable(
                        f"has a tag over the limit of {limits.size(limits.LINE_BYTES)}"
                    )
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        raise Unreadable(f"is not well-formed XML: {cause}", error.lineno) from None
    except (LookupError, ValueError):
        raise Unreadable("declares an encoding that cannot be read; save it as UTF-8") from None
    return reader.entries


def _from_start(chunk: bytes) -> bytes:
    """Downloads often have a blank line before the XML declaration."""
    return chunk.lstrip() if b"\0" not in chunk[:4] else chunk


class _Reader:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.entry = Entry(0)
        self.path: list[str] = []
        self.text = ""
        self.reading: dict[str, str] = {}
        self.reading_line = 0
        refusal = "has a DOCTYPE, whose entities could expand without limit; Green Button has none"
        self.parser = xml_parser(self._start, self._end, self._characters, refusal)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(":")[2], self.parser.CurrentLineNumber
        if not self.path and name not in ("feed", "entry"):
            raise Unreadable("is XML or HTML, but not a Green Button feed; save it as CSV or .xlsx")
        self.path.append(name)
        self.text = ""
        if len(self.path) > limits.XML_DEPTH:
            raise Unreadable(f"nests deeper than the limit of {limits.XML_DEPTH} levels", line)
        if name == "entry":
            self.entry = Entry(line)
        elif name == "link":
            address = attributes.get("href", "").rstrip("/")
            self.entry.links.setdefault(attributes.get("rel", ""), []).append(address)
        elif name in _KINDS and not self.entry.kind:
            self.entry.kind = name
            self.entries.append(self.entry)
        elif name == "IntervalReading":
            self.reading, self.reading_line = {}, line

    def _characters(self, text: str) -> None:
        self.text = (self.text + text).lstrip()
        if len(self.text) > limits.LINE_BYTES:
            raise Unreadable(f"has text over the limit of {limits.size(limits.LINE_BYTES)}")

    def _end(self, _: str) -> None:
        name, text = self.path.pop(), self.text.strip()[: limits.CELL_CHARACTERS]
        if name == "IntervalReading":
            start, duration, value, quality = (self.reading.get(part, "") for part in _READING)
            self.entry.readings.append((self.reading_line, start, duration, value, quality))
        elif name == "quality" and "IntervalReading" in self.path:  # a reading may have several
            self.reading[name] = f"{self.reading.get(name, '')[:100]} {text}".strip()
        elif name in _READING and "IntervalReading" in self.path:
            self.reading[name] = text
        elif name in _FIELDS and text:
            self.entry.fields.setdefault(name, text)
        elif name == "entry":
            self.entry = Entry(0)
        self.text = ""
