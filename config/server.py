"""The server's limits and folders, from CITYGATE_* environment variables."""

from pathlib import Path

from pydantic import PositiveInt

from config.settings import FromEnvironment


class ServerSettings(FromEnvironment):
    most_body_bytes: PositiveInt = 4 * 2**20
    most_upload_bytes: PositiveInt = 512 * 2**20
    requests_per_second: PositiveInt = 500  # for each user, in each process
    database_timeout_seconds: PositiveInt = 15  # for PostgreSQL to answer a statement
    watch_folder: Path | None = None
