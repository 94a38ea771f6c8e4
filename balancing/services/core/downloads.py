"""Who may see a document, and the file that they get."""

import hashlib
import re
from dataclasses import dataclass

from balancing.documents.print_model import Party
from balancing.services.core.access import Caller

PDF = "application/pdf"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ZIP = "application/zip"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class File:
    name: str  # safe in a header and on any file system
    media_type: str
    content: bytes


def viewer(caller: Caller) -> Party | None:
    """The `only` for a caller: None for staff, who see everything."""
    if caller.is_staff:
        return None
    if caller.role == "supplier":
        return Party("supplier", caller.supplier or "")
    return Party("customer", caller.customer or "")


def may_see(only: Party | None, subject: str, account: str) -> bool:
    return only is None or (only.is_account and (only.subject, only.id) == (subject, account))


def file_stem(party: Party) -> str:
    """An id as part of a file's name. One that had to change gets a digest, to stay distinct."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", party.id).strip("-")[:_LONGEST_NAME]
    if plain != party.id:
        plain = f"{plain}-{hashlib.sha256(party.id.encode()).hexdigest()[:6]}".lstrip("-")
    return f"{party.kind}-{plain}"
