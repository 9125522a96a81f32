"""The lock under which one server at a time migrates and seeds the database."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.files import locks
from django.db import connection, connections

_ADVISORY_KEY = int.from_bytes(b"owlproj")


def unsuitability() -> str | None:
    """Why this database would fail on some requests, if it would."""
    if connection.vendor == "postgresql":
        has_icu = "EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu')"
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT current_setting('server_encoding') = 'UTF8' AND {has_icu}")
            if not cursor.fetchone()[0]:
                return "the database must be in UTF-8, on a PostgreSQL that was built with ICU"
    return None


@contextmanager
def startup_lock() -> Iterator[None]:
    if connection.vendor == "sqlite":
        with open(f"{connection.settings_dict['NAME']}.lock", "w") as file:
            locks.lock(file, locks.LOCK_EX)
            yield
        return
    # A transaction's lock, on a connection of its own, also works through PgBouncer.
    holder = connections.create_connection(connection.alias)
    try:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_ADVISORY_KEY])
        yield
    finally:
        holder.close()
