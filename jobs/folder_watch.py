"""Take in the files that arrive in CITYGATE_WATCH_FOLDER."""

from datetime import timedelta

from balancing.services.core.context import Context
from balancing.services.imports.watched_folder import watch_folder
from config.server import ServerSettings
from jobs import Job


def look(ctx: Context) -> None:
    if folder := ServerSettings().watch_folder:
        watch_folder(ctx, folder)


job = Job(look, every=timedelta(seconds=5))
