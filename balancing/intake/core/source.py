"""Where input comes from: a file on disk, or an upload's name and bytes."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from balancing.errors import BadInput, Fault
from balancing.facts import TABLES
from balancing.intake.core.limits import Room
from balancing.intake.map.saved_mappings import FILE_NAME, Mapping, parse_mappings

_NO_MAPPING = Mapping.model_construct(files="*")
_PAPERS = (".md", ".rst", ".pdf", ".doc", ".docx", ".png", ".jpg", ".toml", ".log", ".py", ".sh")


@dataclass(frozen=True)
class Source:
    name: str  # as faults and facts will cite it
    content: Path | bytes
    table: str | None = None  # what it holds, where its name does not say
    mappings: tuple[Mapping, ...] = ()  # the last one that is for it counts
    found: bool = False  # it lay in a folder, so it may not be meant as input
    room: Room = field(default_factory=Room)

    @property
    def size(self) -> int:
        if isinstance(self.content, bytes):
            return len(self.content)
        return self.content.stat().st_size if self.content.is_file() else 0

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")

    def mapping(self, sheet: str | None = None, head: Sequence[list[str]] = ()) -> Mapping:
        fitting = (each for each in reversed(self.mappings) if each.is_for(self.name, sheet, head))
        return next(fitting, _NO_MAPPING)


Given = Source | Path | str | tuple[str, bytes]


def gather(given: Iterable[Given]) -> list[Source]:
    """Sources for files, uploads, and the files of folders. Raises BadInput.

    A file takes the mappings in its own folder, and any `mappings.toml` that is given with it.
    """
    sources: list[Source] = []
    try:
        for item in given:
            if isinstance(item, Source):
                sources.append(item)
            elif isinstance(item, tuple):
                sources.append(Source(*item))
            else:
                sources += _on_disk(Path(item))
        extra = tuple(
            each for source in sources if _is_mappings(source.name) for each in _read(source)
        )
    except OSError as error:
        raise BadInput([Fault(str(error.filename), f"cannot be read: {error.strerror}")]) from None
    return [replace(s, mappings=s.mappings + extra) for s in sources if not _is_mappings(s.name)]


def is_input(name: str) -> bool:
    """Whether a file found in a folder may hold data: not mappings, papers or a system's litter."""
    file = PurePosixPath(name.lower())
    litter = name.startswith((".", "~$")) or file.name in ("thumbs.db", "desktop.ini")
    paper = file.suffix in _PAPERS or file.stem in ("readme", "license", "notes")
    return not litter and (not paper or (file.stem in TABLES and file.suffix == ".pdf"))


def _on_disk(path: Path) -> list[Source]:
    path.stat()
    saved = (path if path.is_dir() else path.parent) / FILE_NAME
    mappings = _read(Source(FILE_NAME, saved)) if saved.exists() else ()
    if not path.is_dir():
        return [Source(_printable(path.name), path, mappings=mappings)]
    sources = []
    for entry in sorted(path.iterdir()):
        if not entry.is_dir():
            sources.append(Source(_printable(entry.name), entry, None, mappings, found=True))
        elif entry.name.lower() in TABLES:
            sources += [
                Source(_printable(f"{entry.name}/{file.name}"), file, entry.name.lower(), mappings)
                for file in sorted(entry.iterdir())
            ]
    return [source for source in sources if is_input(PurePosixPath(source.name).name)]


def _printable(name: str) -> str:
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _is_mappings(name: str) -> bool:
    return name.lower().endswith(".toml")


def _read(source: Source) -> tuple[Mapping, ...]:
    with source.open() as file:
        return parse_mappings(file.read(), source.name)
