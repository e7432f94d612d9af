"""Opening of a data directory, with a readable error if it is unusable."""

import sqlite3
from pathlib import Path

from rbi_service.broker import Broker
from rbi_service.context import Context
from rbi_service.errors import ConflictError, NotFoundError, describe_storage_error
from rbi_service.store.database import DATABASE_NAME, NewerDatabaseError, Store


def get_database_path(data_dir: Path) -> Path:
    """Return the path of the database in `data_dir`, or raise `NotFoundError` if it does not exist."""
    if not (data_dir / DATABASE_NAME).exists():
        raise NotFoundError(f"There is no database in {data_dir}. Give the --data-dir that the service uses.")
    return data_dir / DATABASE_NAME


def open_context(data_dir: Path, broker_url: str, actor: str, create: bool = True) -> Context:
    """Open the database in `data_dir`, migrating it if necessary. Unless `create` is true, it must already exist."""
    if not create:
        get_database_path(data_dir)
    try:
        return Context(store=Store.open(data_dir), actor=actor, broker=Broker(broker_url))
    except NewerDatabaseError as error:
        raise ConflictError(str(error)) from error
    except sqlite3.DatabaseError as error:
        remedy = describe_storage_error(error) or "Check the directory's permissions, or restore a backup."
        raise ConflictError(f"{data_dir / DATABASE_NAME} cannot be opened ({error}). {remedy}") from error
