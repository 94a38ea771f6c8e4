"""Files and requests in, checked facts out.

`read_folder` and `read_files` do the whole job. A caller that must first learn which stored facts
to check against calls `parse_files`, or `parsing.parse_rows` for a request, and then `check`.
"""

from balancing.intake.check.all_checks import Intake, check
from balancing.intake.core.source import Source, gather, is_input
from balancing.intake.parse.files import Parsed, parse_files
from balancing.intake.reading import read_files, read_folder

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
