"""Telling a database that cannot serve just now from a bug of ours."""

import logging
import sqlite3

from django.db import Error, InterfaceError, OperationalError

from core import metrics
from core.db import database
from core.errors import Unavailable

logger = logging.getLogger("owlproj.database")

_OUT_OF_TIME = ("57014", "55P03", sqlite3.SQLITE_BUSY, sqlite3.SQLITE_INTERRUPT)
# A read-only server, a session ended for idling, and prepared statements or tables that are
# not as this connection knew them.
_WRONG_SERVER = ("25006", "25P03", "0A000", "26000", "42P05", "42703", "42P01")


def as_outage(error: Exception) -> Unavailable | None:
    """What to tell the caller, if this is an outage. The next request gets a new connection."""
    cause = error.__cause__
    code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorcode", None)
    is_wrong_server = isinstance(error, Error) and code in _WRONG_SERVER
    if not (is_wrong_server or isinstance(error, OperationalError | InterfaceError)):
        return None
    logger.warning("The database is unavailable: %r", error)
    if is_wrong_server:
        database().close()
    if code in _OUT_OF_TIME:
        metrics.refused("database_time")
        return Unavailable("The request ran into the time limit for a query or a lock")
    return Unavailable("The database is unavailable")
