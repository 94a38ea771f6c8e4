from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from api.cli.books import ByOption, ReasonOption, open_context, operator
from api.cli.options import TariffsOption, day_option
from api.cli.tariffs import tariffs_to_show
from api.cli.terminal import say, show_table
from balancing.errors import BadInput, Fault, NotFound

app = typer.Typer(name="tariff", help="Read, check and load tariffs.", no_args_is_help=True)


@app.command()
def show(
    name: Annotated[str | None, typer.Argument(help="An id. Without it, list them all.")] = None,
    tariffs: TariffsOption = None,
    on: Annotated[date | None, day_option("Only the terms of this day.")] = None,
    assumed: Annotated[bool, typer.Option("--assumed", help="Only assumed figures.")] = False,
) -> None:
    """Show every figure with its source, and whether it is filed or assumed."""
    from balancing.documents.tariff_text import contents, described

    book = tariffs_to_show(tariffs)
    if name and name not in book.schedules:
        raise NotFound(
            f"There is no tariff or rate {name!r}. There are: {', '.join(book.schedules)}."
        )
    if name or assumed or on:
        chosen = [book.schedules[name]] if name else book.schedules.values()
        typer.echo("\n\n".join(described(schedule, on, assumed) for schedule in chosen))
    else:
        typer.echo(contents(book))


@app.command()
def check(
    folder: Annotated[Path | None, typer.Argument(help="A folder of tariff files.")] = None,
    tariffs: TariffsOption = None,
) -> None:
    """Check tariff files, and report every fault together."""
    from balancing.documents.tariff_text import contents
    from balancing.services.admin.holiday_watch import holiday_warnings
    from balancing.services.core.context import real_clock
    from balancing.tariff.files import load_tariffs

    book = load_tariffs(folder or tariffs) if folder or tariffs else tariffs_to_show(None)
    for warning in holiday_warnings(book, real_clock().date()).values():
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(
        f"{contents(book)}\nNo faults. `citygate tariff show --assumed` lists the stand-ins."
    )


@app.command()
def copy(
    folder: Annotated[Path, typer.Argument(help="A folder with no tariff files yet.")],
) -> None:
    """Copy the example tariffs, to edit into your own."""
    from balancing.tariff.files import load_tariffs

    texts = load_tariffs().texts
    _write(folder, texts)
    say(f"Copied {len(texts)} files to {folder}. Use them with --tariffs {folder}")
    say(f"To record them in the books: citygate tariff load {folder}")


@app.command()
def load(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="All the tariff files.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what changes, but record nothing.")
    ] = False,
    reason: ReasonOption = None,
    by: ByOption = None,
) -> None:
    """Check a folder, show what changes, and record it in the books as the tariffs in force."""
    from balancing.documents.tariff_text import listed_differences
    from balancing.services.records.tariff_folders import Folder, load_folder, try_folder
    from balancing.services.settlement.issuing import months_to_revisit
    from balancing.tariff.differences import differences
    from balancing.tariff.files import load_tariffs

    given = Folder(str(folder.absolute()), load_tariffs(folder), whole=True)
    with open_context(create=True) as ctx:
        loading = (
            try_folder(ctx, given) if dry_run else load_folder(ctx, operator(by), given, reason)
        )
        if not loading.is_new:
            say("These tariffs are in force already. Nothing changed.")
            return
        revisit = months_to_revisit(ctx.db, loading.after)
    for line in listed_differences(differences(loading.before, loading.after)):
        say(line)
    if loading.undone:
        say(f"Warning: this undoes what was changed in the portal for {', '.join(loading.undone)}.")
    for month, why in revisit.items():
        say(f"{month} {'would' if dry_run else 'may'} need issuing again: {why}.")
    if dry_run:
        say("This was a dry run: nothing was recorded.")
    else:
        say(f"Recorded as version {loading.version} of the tariffs in {ctx.db}")


@app.command()
def history(
    version: Annotated[
        int | None, typer.Argument(min=1, max=10**9, help="Show what this version changed.")
    ] = None,
) -> None:
    """List the versions of the tariffs in the books, with who recorded each and when."""
    from balancing.documents.tariff_text import listed_differences
    from balancing.services.core.paging import ALL_ROWS
    from balancing.services.records.tariff_versions import get_version, list_versions

    with open_context() as ctx:
        one = get_version(ctx, operator(), version) if version else None
        versions = [one] if one else list_versions(ctx, operator(), ALL_ROWS).items
    if not versions:
        say("These books record no tariffs, so the examples serve.")
        return
    rows = (
        (v.number, f"{v.recorded_at:%Y-%m-%d %H:%M}", v.recorded_by, v.summary, v.reason)
        for v in versions
    )
    show_table((">Version", "Recorded (UTC)", "By", "What", "Why"), rows)
    for line in listed_differences(one.differences) if one and one.number > 1 else ():
        say(line)


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(help="A folder with no tariff files yet.")],
    version: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="An earlier version.")
    ] = None,
) -> None:
    """Write the books' tariffs as files, with all that was changed in the portal."""
    from balancing.services.records.tariff_versions import version_texts

    with open_context() as ctx:
        texts = version_texts(ctx, operator(), version)
    _write(folder, texts)
    say(f"Wrote {len(texts)} files to {folder}")


def _write(folder: Path, texts: dict[str, str]) -> None:
    from balancing.documents.output_folder import write_folder

    if any(folder.glob("*.toml")):
        raise BadInput([Fault(str(folder), "has tariff files already; choose another folder")])
    write_folder(folder, {name: text.encode() for name, text in texts.items()})
