"""Where input comes from: a file on disk, or an upload's name and bytes."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from balancing.errors import BadInput, Fault


@dataclass(frozen=True)
class Source:
    name: str  # as faults and facts will cite it
    content: Path | bytes
    table: str | None = None  # what it holds, where its name does not say

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")


Given = Source | Path | str | tuple[str, bytes]


def gather(given: Iterable[Given]) -> list[Source]:
    """Sources for files, uploads, and the files of folders. Raises BadInput."""
    sources: list[Source] = []
    for item in given:
        if isinstance(item, Source):
            sources.append(item)
        elif isinstance(item, tuple):
            sources.append(Source(*item))
        else:
            sources += _on_disk(Path(item))
    return sources


def _on_disk(path: Path) -> list[Source]:
    try:
        if path.is_dir():
            files = (file for file in sorted(path.iterdir()) if not _is_litter(file.name))
            return [Source(file.name, file) for file in files if not file.is_dir()]
        path.stat()
    except OSError as error:
        raise BadInput([Fault(str(path), f"cannot be read: {error.strerror}")]) from None
    return [Source(path.name, path)]


def _is_litter(name: str) -> bool:
    """What operating systems and open spreadsheets leave in a folder."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")
