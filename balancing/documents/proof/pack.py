"""A proof pack's files: the inputs, the tariff, what to expect, and how to check it."""

import io
import zipfile
from collections.abc import Collection, Mapping

import polars as pl

from balancing import units
from balancing.documents.input_files import input_files
from balancing.documents.output_folder import as_csv
from balancing.documents.plain_text import aligned, printable
from balancing.documents.print_model import BALANCE_NAMES, PrintModel
from balancing.documents.proof import settled_month
from balancing.documents.proof.inputs import pack_inputs
from balancing.documents.worked_month import WorkedMonth
from balancing.errors import Refused
from balancing.rules.settlement.settle import settle
from balancing.words import leaning, month_name

CHARGED = ["code", "quantity", "rate", "amount"]
EXPECTED = "expected/statements.csv"

_README = """Proof pack for {title}
Group {group} of {supplier}, {month}

To work the statement out again, install Citygate, open this folder and run:

    citygate settle . --tariffs tariffs --month {number}{as_of} --out result

It needs no database and no network. result/statements.csv should have these lines:

{lines}
{correction}
"citygate proof check ." settles the pack and compares every line with expected/statements.csv.
This shows the arithmetic of each:

    citygate explain . --tariffs tariffs --month {number}{as_of}

The files hold this group's own inputs, and nothing of another supplier's:

  openings.csv      the gas carried in, and the count of failure days, as the month opened
  enrollments.csv   each meter's days in the group this month, as they took effect
  reads.csv         usage by day, for those days only; "spread" is a share of a longer read
  groups.csv        the group, and by name alone the other side of each trade
  go_live.csv       says that the month's nominations are all here
  tariffs/          the tariff as it was used, and a rate that charges nothing, so no bills are made
{notes}"""
_CORRECTION = """
This month had already been issued, and what it carried out stays (rule 31): {issued}, as
expected/month.csv records. The corrected inputs would carry {now}.
The line carry_correction is the difference.
"""
_NOTES = {
    "contract_terms.csv": "contract_terms.csv has the group's terms. It also gives each quantity"
    "\nthat rests on earlier months, or on the terms of the group's meters.",
    "costs.csv": "costs.csv has the group's own share of each cost that the utility passed on.",
    "expected/estimated.csv": "Some of the usage is estimated. expected/estimated.csv lists those"
    " days.",
}


def charged_as_text(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.select(
        "code",
        units.as_text(pl.col("quantity"), units.QUANTITY),
        units.as_text(pl.col("rate"), units.RATE),
        units.as_decimal(pl.col("amount"), units.CENTS).cast(pl.String),
    )


def pack_files(worked: WorkedMonth, model: PrintModel, title: str) -> dict[str, bytes]:
    """`model` is one group's, of `worked`. The pack is settled first, and must agree."""
    inputs, as_of = pack_inputs(worked, model), worked.settlement.as_of
    group = model.heading["party"]
    carry = worked.carry.filter(group=group, month=model.month.first_day)
    again = settle(
        inputs.facts, inputs.book, model.month, as_of=as_of, issued_carry=carry, bills=False
    )
    gas = list(BALANCE_NAMES)
    same_gas = again.balances[gas].rows() == model.balances[gas].rows()
    if not same_gas or again.statements[CHARGED].rows() != model.lines[CHARGED].rows():
        raise Refused("pack_differs", f"The proof pack for {title} would not give its amounts.")
    frames = {name: rows for name, rows in input_files(inputs.facts).items() if rows.height}
    frames[EXPECTED] = charged_as_text(model.lines).insert_column(0, pl.lit(group).alias("group"))
    issued = carry["carried_out"].item() if carry.height else None
    frames[settled_month.FILE] = settled_month.SettledMonth(
        model.month, as_of, issued, inputs.book.rules
    ).frame()
    if inputs.estimates.height:
        therms = units.as_text(pl.col("therms"), units.THERMS)
        frames["expected/estimated.csv"] = inputs.estimates.with_columns(therms)
    return (
        {"README.txt": _readme(model, title, frames).encode()}
        | {name: as_csv(rows) for name, rows in frames.items()}
        | {f"tariffs/{name}": text.encode() for name, text in inputs.book.texts.items()}
    )


def _readme(model: PrintModel, title: str, files: Collection[str]) -> str:
    total = units.decimal(model.amount, units.CENTS)
    rows = [tuple(CHARGED), *charged_as_text(model.lines).rows(), ("total", "", "", str(total))]
    correction = ""
    for change in model.lines.filter(code="carry_correction")["quantity"]:
        issued = model.balances["carried_out"].item()
        correction = _CORRECTION.format(issued=leaning(issued), now=leaning(issued - change))
    return _README.format(
        title=title,
        group=printable(model.heading["party"]),
        supplier=printable(model.heading["account"]),
        month=month_name(model.month),
        number=model.month,
        as_of=f" --as-of {model.as_of}" if model.as_of else "",
        lines="\n".join(aligned(rows, "  ")),
        correction=correction,
        notes="".join(f"\n{note}\n" for name, note in _NOTES.items() if name in files),
    )


def zipped(files: Mapping[str, bytes]) -> bytes:
    """With no dates, so that the same pack is the same bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return out.getvalue()
