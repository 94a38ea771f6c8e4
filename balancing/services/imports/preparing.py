"""Preparing input files: checking them, converting them, and saving how to read them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from balancing.errors import BadInput, Fault
from balancing.facts import TABLES, Facts
from balancing.intake import Intake, Parsed, check, gather, parse_files
from balancing.intake.core.source import Given
from balancing.intake.map.saved_mappings import FILE_NAME, make_mapping, parse_mappings
from balancing.rules.usage.degree_days import with_normals
from balancing.tariff.book import TariffBook


def check_files(given: Iterable[Given], book: TariffBook) -> Intake:
    """Every check that `settle` makes of its files. Raises BadInput."""
    return check(_parse(given), book)


def convert_files(given: Iterable[Given], book: TariffBook, meter: str | None = None) -> Intake:
    """`check_files`, taking meters and groups on trust where no file lists them.

    `meter` is for customers' downloads, which have no meter column.
    """
    parsed = _parse(given)
    if meter:
        parsed.unnamed = {key: replace(one, meters=(meter,)) for key, one in parsed.unnamed.items()}
    unlisted = (name for name in ("groups", "meters") if name not in parsed.parts)
    intake = check(parsed, book, Facts.of({name: _on_trust(name, parsed) for name in unlisted}))
    return replace(intake, facts=replace(intake.facts, weather=with_normals(intake.facts)))


def save_mapping(sample: Path, stated: dict[str, object], book: TariffBook) -> tuple[Path, Intake]:
    """Adds a mapping to those beside the sample, provided that the sample then reads cleanly."""
    mapping = make_mapping(stated, "The mapping")
    if not mapping.is_for(sample.name, mapping.sheet):
        raise BadInput([Fault(sample.name, f"does not match the pattern {mapping.files}")])
    sources = [replace(source, mappings=(*source.mappings, mapping)) for source in gather([sample])]
    intake = convert_files(sources, book)
    path = sample.parent / FILE_NAME
    draft = path.with_name(f".{FILE_NAME}.new")
    try:
        content = path.read_bytes().rstrip() + b"\n\n" if path.exists() else b""
        content += mapping.as_toml().encode()
        parse_mappings(content)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise BadInput([Fault(str(path), f"cannot be written: {error.strerror}")]) from None
    return path, intake


def _parse(given: Iterable[Given]) -> Parsed:
    sources = gather(given)
    parsed = parse_files(sources)
    if not parsed.parts and not parsed.findings.faults:
        names = ", ".join(source.name for source in sources) or "The folder"
        raise BadInput([Fault(names, "has no input rows, as of meters.csv or reads.csv")])
    return parsed


def _on_trust(table: str, parsed: Parsed) -> pl.DataFrame:
    """A row, empty but for its id, for each group or meter that the files mention."""
    key = TABLES[table].key[0]
    mentions = [
        part[column.name].unique().cast(pl.String)
        for name, parts in parsed.parts.items()
        for column in TABLES[name].columns
        if column.refers_to == table or column.name == "party"
        for part in parts
    ]
    ids = pl.concat([pl.Series(dtype=pl.String), *mentions]).drop_nulls()
    ids = ids.replace({stand_in: one.meters[0] for stand_in, one in parsed.unnamed.items()})
    return pl.concat([TABLES[table].empty(), ids.unique().to_frame(key)], how="diagonal")
