"""Names and addresses that come in a file of meters or groups. They are no change of a fact."""

import polars as pl

from balancing.facts import TABLES
from balancing.facts.history import IDS, IS_DATED
from balancing.findings import warnings_from
from balancing.intake import Parsed
from balancing.intake.map.directory import NOT_TAKEN
from balancing.services.parties.directory_files import MOST_FAULTS, Entries


def without_mere_details(
    table: str, rows: pl.DataFrame, stored: pl.DataFrame, parsed: Parsed
) -> pl.DataFrame:
    """Without the new dated rows that say only what the row before them does, but for a name."""
    files = {file for part in parsed.directory for file in part["file"].cast(pl.String).unique()}
    if table not in IDS or not files:
        return rows
    key, names = list(TABLES[table].key), TABLES[table].names
    history = pl.concat([rows.select(names), stored.select(names)]).unique(key, keep="first")
    alike = [pl.col(n).eq_missing(pl.col(n).shift()) for n in names if n != "effective"]
    repeats = history.sort(key).filter(*alike, IS_DATED).join(stored, on=key, how="anti")
    theirs = rows.filter(pl.col("file").cast(pl.String).is_in(files))
    return rows.join(
        repeats.join(theirs, on=key, how="semi"), on=key, how="anti", maintain_order="left"
    )


def details_left_out(entries: Entries) -> pl.DataFrame:
    """As warnings: a wrong address must not keep a meter out of the books."""
    told = [(NOT_TAKEN, f.file, f"left out, at {f}") for f in entries.faults[:MOST_FAULTS]]
    if (more := len(entries.faults) - MOST_FAULTS) > 0:
        told.append((NOT_TAKEN, entries.faults[-1].file, f"{more:,} more cells were left out"))
    return warnings_from(told)
