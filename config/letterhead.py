"""What documents say of the utility, from CITYGATE_* environment variables or the books."""

from pathlib import Path
from typing import Literal

from config.settings import FromEnvironment


class Letterhead(FromEnvironment):
    """In each text, a line break or the two characters `\\n` start a new line."""

    utility_name: str = "Gas utility"
    utility_address: str = ""
    utility_contact: str = ""  # whom to ask about a document
    remittance: str = ""  # how to pay
    paper: Literal["us-letter", "a4"] = "us-letter"
    fonts: Path | None = None  # a folder of fonts, for scripts that the built-in ones lack


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in text.replace("\\n", "\n").splitlines() if line.strip()]
