import sqlite3
import time
from typing import Any

from django.db.backends.sqlite3 import base

from core import db


class DatabaseWrapper(db.Database, base.DatabaseWrapper):
    def get_new_connection(self, conn_params: dict[str, Any]) -> sqlite3.Connection:
        connection: sqlite3.Connection = super().get_new_connection(conn_params)
        connection.create_function("unicode_upper", 1, _upper, deterministic=True)
        _enter_wal_mode(connection, patience=conn_params["timeout"])
        return connection


def _upper(text: str | None) -> str | None:
    return text and text.upper()


def _enter_wal_mode(connection: sqlite3.Connection, patience: float) -> None:
    # This pragma ignores the lock wait, so processes opening a new file together must retry.
    deadline = time.monotonic() + patience
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
