import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import AsOfOption, EstimateOption, SomeMonth, TariffsOption
from api.cli.parties import GroupOption, MeterOption, load_draft, one_party

if TYPE_CHECKING:
    from balancing.documents.print_model import Party
    from balancing.documents.worked_month import WorkedMonth

app = typer.Typer()
_ROWS = 10


@app.command()
def explain(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="NUMBER|FOLDER",
            help="An issued document, or input files. Without it, a draft from the database.",
        ),
    ] = None,
    month: SomeMonth = None,
    group: GroupOption = None,
    meter: MeterOption = None,
    line: Annotated[int | None, typer.Option(min=1, help="Only the line with this number.")] = None,
    code: Annotated[str | None, typer.Option(help="Only the lines with this code.")] = None,
    supplier: Annotated[
        str | None, typer.Option("--for-supplier", metavar="ID", help="Only what they may see.")
    ] = None,
    customer: Annotated[
        str | None, typer.Option("--for-customer", metavar="ID", help="Only what they may see.")
    ] = None,
    all_rows: Annotated[
        bool, typer.Option("--all-rows", help=f"Every input row, not the first {_ROWS} of a kind.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="As JSON, with every row.")] = False,
    tariffs: TariffsOption = None,
    as_of: AsOfOption = None,
    estimate: EstimateOption = False,
) -> None:
    """Show how a line came about: its arithmetic, rule, tariff clause and input rows."""
    from balancing.documents.explain.text import as_text
    from balancing.services.documents.explaining import explain_document, explain_draft
    from balancing.store.database import open_database

    party, only = one_party(group, meter), one_party(supplier=supplier, customer=customer)
    most = None if all_rows or as_json else _ROWS
    if source and re.fullmatch(r"[A-Za-z]{2}-[0-9]+", source) and not Path(source).is_dir():
        if month or party or as_of or estimate:
            raise typer.BadParameter("a number takes no --month, --group, --meter or draft option")
        with open_database(create=False) as db:
            told = explain_document(
                db, source.upper(), line=line, code=code, only=only, most_rows=most
            )
    elif month:
        draft = load_draft(Path(source) if source else None, tariffs, month, party, as_of, estimate)
        party = party or _sole_party(draft)
        told = explain_draft(draft, party, line=line, code=code, only=only, most_rows=most)
    else:
        raise typer.BadParameter("give a number such as ST-0000001, or --month for a draft")
    if as_json:
        typer.echo(json.dumps([asdict(each) for each in told], indent=2, ensure_ascii=False))
    else:
        typer.echo(f"\n\n{'=' * 100}\n".join(map(as_text, told)) or "It has no charges.")


def _sole_party(draft: "WorkedMonth") -> "Party":
    """As in a proof pack, which has one group."""
    from balancing.documents.print_model import Party

    groups = draft.settlement.balances["group"]
    if len(groups) != 1:
        raise typer.BadParameter("name a statement with --group, or a bill with --meter")
    return Party("group", groups[0])
