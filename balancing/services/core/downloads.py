"""A file to download."""

import hashlib
import re
from dataclasses import dataclass

from balancing.documents.print_model import Party

CSV = "text/csv"
PDF = "application/pdf"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ZIP = "application/zip"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class File:
    name: str  # safe in a header and on any file system
    media_type: str
    content: bytes


def file_stem(party: Party) -> str:
    return f"{party.kind}-{safe_name(party.id)}"


def safe_name(id: str) -> str:
    """An id as part of a file's name. One that had to change gets a digest, to stay distinct."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", id).strip("-")[:_LONGEST_NAME]
    if plain != id:
        plain = f"{plain}-{hashlib.sha256(id.encode()).hexdigest()[:6]}".lstrip("-")
    return plain
