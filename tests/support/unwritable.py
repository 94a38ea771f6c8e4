"""A database that can be read and not written, as a standby is."""

from contextlib import contextmanager

import sqlalchemy as sa


@contextmanager
def unwritable(db):
    def read_only(connection, _record):
        sqlite, postgresql = "PRAGMA query_only = ON", "SET default_transaction_read_only = on"
        connection.execute(sqlite if db.is_sqlite else postgresql)
        connection.commit()

    sa.event.listen(db.engine, "connect", read_only)
    db.engine.dispose()
    try:
        yield
    finally:
        sa.event.remove(db.engine, "connect", read_only)
        db.engine.dispose()
