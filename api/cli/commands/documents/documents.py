from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from api.cli.options import HOLDS, AsOfOption, EstimateOption, OutOption, SomeMonth, TariffsOption
from api.cli.parties import GroupOption, MeterOption, load_draft, one_party
from api.cli.progress import progress
from api.cli.terminal import say

if TYPE_CHECKING:
    from balancing.services.core.downloads import File

app = typer.Typer()
_KINDS = {".pdf": "PDF", ".xlsx": "workbook", ".zip": "proof pack"}


@app.command()
def documents(
    out: OutOption,
    folder: Annotated[
        Path | None, typer.Argument(help="Input files, for drafts. Without it, the database.")
    ] = None,
    month: SomeMonth = None,
    number: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="An issued document; repeatable."),
    ] = None,
    group: GroupOption = None,
    meter: MeterOption = None,
    supplier: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this supplier's.")
    ] = None,
    customer: Annotated[
        str | None, typer.Option(metavar="ID", help="Only this customer's.")
    ] = None,
    bills: Annotated[
        bool, typer.Option("--bills", help="A PDF of every bill and summary bill too.")
    ] = False,
    draft: Annotated[
        bool, typer.Option("--draft", help="Drafts from the database, not what was issued.")
    ] = False,
    tariffs: TariffsOption = None,
    as_of: AsOfOption = None,
    estimate: EstimateOption = False,
) -> None:
    """Write PDFs, Excel workbooks and proof packs."""
    from balancing.services.documents import bundles
    from balancing.store.database import open_database

    party, held = one_party(group, meter, supplier, customer), []
    if bool(number) == bool(month) or (number and (folder or party or draft)):
        raise typer.BadParameter("give either --month, or --number alone")
    if (as_of or estimate) and not (folder or draft):
        raise typer.BadParameter("--as-of and --estimate are for a folder or --draft")
    with progress("Making documents") as step:
        if month and (folder or draft):
            worked = load_draft(folder, tariffs, month, party, as_of, estimate)
            with nullcontext() if folder else open_database(create=False) as books:
                drafts = bundles.draft_files(worked, party, bills=bills, db=books)
                written = _write(out, drafts, step)
            holds = (worked.print_model.of(party) if party else worked.print_model).holds
            held = holds.select("party", "reason").rows()
        else:
            with open_database(create=False) as db:
                files = bundles.numbered_files(db, [each.upper() for each in number or []])
                if month:
                    files = bundles.issued_files(db, month, party, bills=bills)
                written = _write(out, files, step)
    say(f"Written to {out}: {written}")
    if month and not (bills or party):
        typer.echo("Bills are in the workbook. For their PDFs, add --bills, --customer or --meter.")
    for name, reason in held[:5]:
        say(f"Held: {name}: {reason}")
    if held:
        typer.echo(f"Holds: {len(held):,}, listed in the workbook.")
        raise typer.Exit(HOLDS)


def _write(out: Path, files: Iterable["File"], step: Callable[[str], None]) -> str:
    from balancing.documents.output_folder import write_folder
    from balancing.words import counted

    made = {}
    for file in files:
        step(f"Made {file.name}")
        made[file.name] = file.content
    write_folder(out, made)
    kinds = Counter(_KINDS[Path(name).suffix] for name in made)
    return ", ".join(counted(count, kind) for kind, count in kinds.items())
