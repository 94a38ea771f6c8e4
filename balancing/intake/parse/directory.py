"""Names, account numbers and addresses in a file. They price nothing, so they are not facts."""

from collections.abc import Iterable

import polars as pl

from balancing.errors import BadInput, Fault
from balancing.intake.core.findings import Findings
from balancing.intake.core.source import Given, gather
from balancing.intake.map.directory import DIRECTORY
from balancing.intake.parse.side_tables import read_side_table


def read_directory(given: Iterable[Given]) -> tuple[list[pl.DataFrame], Findings]:
    """Each sheet's rows, and the warnings. Raises BadInput with every fault."""
    found, sources = Findings(), gather(given)
    parts = [rows for source in sources for rows in read_side_table(source, DIRECTORY, found)]
    found.raise_faults()
    if not sum(part.height for part in parts):
        names = ", ".join(source.name for source in sources) or "The file"
        raise BadInput([Fault(names, "has no suppliers, customers or meters")])
    return parts, found
