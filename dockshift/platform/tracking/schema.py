"""The revision of a store's tables, which changes with some releases of MLflow."""

import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

KNOWN_REVISION = "f4a9b2c7d1e6"  # that of MLflow 3.18. Only MLflow's own client writes to a store of any other
_UPGRADE = "mlflow db upgrade"


class SchemaError(Exception):
    """A store is older or newer than the installed MLflow. The message says what to do, in one line."""


def has_known_revision(database: sqlite3.Connection) -> bool:
    """Whether dockshift may write a SQLite store's rows itself."""
    return database.execute("SELECT version_num FROM alembic_version").fetchall() == [(KNOWN_REVISION,)]


@contextmanager
def schema_errors(uri: str) -> Iterator[None]:
    """Turn MLflow's refusal of a store's revision into a `SchemaError`. MLflow does not say which side is behind."""
    try:
        yield
    except Exception as error:
        # The second is Alembic's, when MLflow finds a table missing and tries to migrate the store.
        if _UPGRADE not in str(error) and "Can't locate revision" not in str(error):
            raise
        raise SchemaError(
            "it belongs to another version of MLflow. "
            f"If that is an older one, back the store up and run `{_UPGRADE} {shlex.quote(uri)}`. "
            "If it is a newer one, upgrade MLflow."
        ) from error
