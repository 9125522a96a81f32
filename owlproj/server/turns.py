"""One request at a time in each process, unless that one is slow.

Threads that all run at once lose much of their time passing the interpreter lock around. A single
thread avoids that, but then one slow upload or one lock wait holds up everybody. So there are many
threads, which read their bodies freely and then take turns. A request that outlasts its turn runs
on beside the next.
"""

import io
import threading
import time
from collections.abc import Callable, Iterable
from queue import LifoQueue
from typing import Any

from django.conf import settings
from django.core import signals
from django.core.cache import close_caches
from django.db import DEFAULT_DB_ALIAS, close_old_connections, connections, reset_queries

THREADS = 64
#: Database connections for each process, which is also how many requests can run together.
CONNECTIONS = 4
TURN_SECONDS = 0.05


class Turn:
    """A lock that a waiter takes over from a holder who has had it too long."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._lock, self._guard = threading.Lock(), threading.Lock()
        self._holder: int | None = None
        self._since = 0.0

    def __enter__(self) -> None:
        while True:
            acquired = self._lock.acquire(timeout=self._seconds)
            with self._guard:
                now = time.monotonic()
                if acquired or (self._holder and now - self._since >= self._seconds):
                    self._holder, self._since = threading.get_ident(), now
                    return

    def __exit__(self, *error: object) -> None:
        with self._guard:
            if self._holder == threading.get_ident():
                self._holder = None
                self._lock.release()


class TakingTurns:
    def __init__(self, application: Callable[..., Any]) -> None:
        self.application = application
        self.turn = Turn(TURN_SECONDS)
        # Connections go with turns, not threads. The last one used is the warmest.
        self.connections: LifoQueue[Any] = LifoQueue()
        for _ in range(CONNECTIONS):
            connection = connections.create_connection(DEFAULT_DB_ALIAS)
            connection.inc_thread_sharing()
            self.connections.put(connection)
        # `__call__` looks after the connection, and there is no query log or cache to tidy.
        signals.request_started.disconnect(reset_queries)
        signals.request_finished.disconnect(close_caches)
        for signal in (signals.request_started, signals.request_finished):
            signal.disconnect(close_old_connections)

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        _read_body(environ)
        with self.turn:
            connection = connections[DEFAULT_DB_ALIAS] = self.connections.get()
            try:
                response = self.application(environ, start_response)
                if response.streaming:  # a static file
                    return response
                response.close()
                return [response.content]
            finally:
                try:
                    connection.close_if_unusable_or_obsolete()
                finally:
                    self.connections.put(connection)


def _read_body(environ: dict[str, Any]) -> None:
    """Read it all, or just enough to know that it is too large."""
    limit, length = settings.DATA_UPLOAD_MAX_MEMORY_SIZE, environ.get("CONTENT_LENGTH")
    body = b""
    if "HTTP_TRANSFER_ENCODING" in environ:
        body = environ["wsgi.input"].read(limit + 1)
        environ["CONTENT_LENGTH"] = str(len(body))
    elif length and int(length) <= limit:
        body = environ["wsgi.input"].read(int(length))
    environ["wsgi.input"] = io.BytesIO(body)
