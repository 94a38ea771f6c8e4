import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
) -> None:
    """Serve an invented utility, from a database that is thrown away afterwards."""
    from api.app import create_app
    from api.server import listening, run
    from balancing.documents.plain_text import aligned
    from balancing.services.core.context import Context
    from balancing.services.demo.scenario import build
    from balancing.services.demo.utility import load_utility
    from balancing.store.database import open_database
    from balancing.tariff.files import load_tariffs
    from jobs.timetable import all_jobs

    invented, book = load_utility(), load_tariffs()
    # With no settings left, no real database, folder or mail server can be reached.
    for name in [name for name in os.environ if name.upper().startswith("CITYGATE_")]:
        del os.environ[name]
    os.environ.update(
        CITYGATE_UTILITY_NAME=invented.utility,
        CITYGATE_UTILITY_ADDRESS=invented.address,
        CITYGATE_REMITTANCE=invented.remittance,
    )
    with (
        listening("127.0.0.1", port) as (listener, address),
        tempfile.TemporaryDirectory(prefix="citygate-demo-") as folder,
        open_database(f"sqlite:///{Path(folder, 'demo.db')}") as db,
    ):
        rows: list[tuple[str, ...]] = [("Name", "Password", "For", "API token")]
        rows += [
            (s.role, s.password, s.party or "staff", s.token)
            for s in build(Context(db, book), invented)
        ]
        application = create_app(db, book)
        application.state.banner = "Demonstration: all of it is invented"
        typer.echo("\n".join([f"{invented.utility} is at {address}", "", *aligned(rows, "  "), ""]))
        typer.echo("No mail is sent. Ctrl-C stops it, and deletes its database.")
        timetable = all_jobs()
        # The mail job stays, to record that there is no mail server.
        del timetable["webhooks"], timetable["weather"]
        run(application, listener, timetable)
