"""Migrations. Alembic is slow to import, so it is loaded only when there is one to run."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from balancing.errors import CitygateError
from balancing.store.tables import all_tables

_FOLDER = Path(__file__).parent / "migrations"


def versions() -> list[str]:
    return sorted(path.name[:4] for path in _FOLDER.glob("versions/[0-9][0-9][0-9][0-9]_*.py"))


def stored_version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if version and version not in versions():
        raise CitygateError(f"The database is from a newer Citygate (schema {version}); upgrade.")
    return version


def upgrade(connection: sa.Connection, version: str = "head") -> None:
    """Migrate within the caller's transaction, so that it happens whole or not at all."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, version)


def missing_operations(connection: sa.Connection) -> str:
    """The code of a migration from this database to the models; empty if they match."""
    from alembic.autogenerate import produce_migrations, render_python_code
    from alembic.migration import MigrationContext

    def render(kind: str, item: Any, _context: Any) -> Any:
        plain = {"AutoString": "sa.String()", "UtcMoment": "sa.DateTime(timezone=True)"}
        return kind == "type" and plain.get(type(item).__name__, False)

    operations = produce_migrations(
        MigrationContext.configure(connection), all_tables()
    ).upgrade_ops
    if operations is None or operations.is_empty():
        return ""
    return render_python_code(operations, render_item=render)


if __name__ == "__main__":
    with sa.create_engine("sqlite://").begin() as scratch:
        upgrade(scratch)
        print(missing_operations(scratch) or "The migrations match the models.")
