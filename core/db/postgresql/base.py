import select
from collections.abc import Sequence
from contextlib import nullcontext
from functools import lru_cache
from typing import Any

import psycopg
from django.db.backends.postgresql import base
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.pq import Format

from core import db

_UNLOGGED = nullcontext()


class _JsonText(Loader):
    """Django decodes JSON columns itself, so hand it the text after the version byte."""

    format = Format.BINARY

    def load(self, data: Buffer) -> str:
        return str(data[1:], "utf-8")


class DatabaseWrapper(db.Database, base.DatabaseWrapper):
    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.adapters.register_loader("jsonb", _JsonText)
        if self.connection.prepare_threshold is not None:
            # Only `fetch` sends parameters, and its statements want the same plan every time.
            self.connection.execute("SET plan_cache_mode = force_generic_plan")
        # A cursor that repeats one statement keeps its parsed form and its adapters.
        self._cursor_for = lru_cache(maxsize=100)(self._new_cursor)

    def _new_cursor(self, sql: str) -> "psycopg.Cursor[Any]":
        # Django's cursors bind on the client. This kind binds on the server, so it can prepare.
        cursor = psycopg.Cursor(self.connection)
        cursor.format = Format.BINARY
        return cursor

    def fetch(self, sql: str, params: Sequence[Any]) -> list[tuple[Any, ...]]:
        self.close_if_health_check_failed()
        if self.connection is None:
            self.ensure_connection()
        with self.wrap_database_errors:
            cursor: Any = self._cursor_for(sql)
        with self.make_debug_cursor(cursor).debug_sql(sql) if self.queries_logged else _UNLOGGED:
            self.make_cursor(cursor).execute(sql, params)
        return cursor.fetchall() if cursor.rownumber is not None else []

    def is_usable(self) -> bool:
        """Skip Django's `SELECT 1`: an idle socket stays silent unless the server has hung up."""
        if self.connection is None or self.connection.closed:
            return False
        if self.errors_occurred or not hasattr(select, "poll"):
            return super().is_usable()
        socket = select.poll()
        socket.register(self.connection.pgconn.socket, select.POLLIN)
        return not socket.poll(0) or super().is_usable()
