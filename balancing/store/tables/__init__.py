"""The tables. Every module here is found by itself, for migrations and for backups.

To add some, write a module of SQLModel classes (see `store.types` for 64-bit and moment columns)
and the next `migrations/versions/NNNN_name.py`, whose `revision` is NNNN.
`python -m balancing.store.schema` prints the operations that it needs.
"""

import importlib
import pkgutil

from sqlalchemy import MetaData, Table
from sqlmodel import SQLModel


def all_tables() -> MetaData:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return SQLModel.metadata


def table_of(model: type[SQLModel]) -> Table:
    """A model's table, for queries that want rows or frames rather than objects."""
    return SQLModel.metadata.tables[str(model.__tablename__)]
