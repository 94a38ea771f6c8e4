"""`citygate serve`: the API, the portal and the timetable in one process."""

import logging
from typing import Annotated

import typer

from api.cli.books import operator
from api.cli.options import TariffsOption
from api.cli.tariffs import books_context, read_folder, recording

app = typer.Typer()


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    tariffs: TariffsOption = None,
    jobs: Annotated[bool, typer.Option(help="Take a share of the timetable's jobs.")] = True,
) -> None:
    """Serve the API and the portal, and run the timetable."""
    from api.app import create_app
    from api.server import listening, run
    from api.start_up import check_key, check_mail, check_settings
    from balancing.services.identity import first_admin
    from balancing.store.database import open_database
    from config.logs import start_logging
    from config.operations import OperationsSettings
    from jobs.timetable import all_jobs

    book = check_settings(tariffs)
    with listening(host, port) as (listener, address), open_database() as db:
        mail = check_mail(db)
        start_logging(OperationsSettings().log_level.upper())
        check_key(db)
        note = logging.getLogger("citygate.server").warning
        recording(books_context(db), read_folder(tariffs), operator(), note)
        application = create_app(db, book)
        db.answer_within(application.state.settings.database_timeout_seconds)
        typer.echo(f"Citygate is at {address}, with the database {db}")
        ctx = application.state.context
        if code := first_admin.new_code(ctx):
            typer.echo(
                "There is no admin yet. To make the first, open this link within "
                f"{first_admin.GOOD_FOR_HOURS} hours. It works once.\n"
                f"{(mail.portal_url or address).rstrip('/')}/first-admin?code={code}"
            )
        run(application, listener, all_jobs() if jobs else {})
