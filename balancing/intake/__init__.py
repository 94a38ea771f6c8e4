"""Files and requests in, checked facts out.

`read_folder` and `read_files` do the whole job. A caller that must first learn which stored facts
to check against calls `parse_files`, or `parsing.parse_rows` for a request, and then `check`.
"""

from balancing.intake.checking import Intake, check
from balancing.intake.parsing import Parsed, parse_files
from balancing.intake.reading import read_files, read_folder
from balancing.intake.source import Source, gather, is_input

__all__ = [
    "Intake",
    "Parsed",
    "Source",
    "check",
    "gather",
    "is_input",
    "parse_files",
    "read_files",
    "read_folder",
]
