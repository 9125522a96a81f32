"""One request at a time in each process, unless that one is slow.

Threads that all run Django at once lose much of their time passing the interpreter lock around. A
single thread avoids that, but then one slow upload or one lock wait holds up everybody. So the
server's many threads only read bodies and queue up, and one runner serves them in order. A standby
runner steps in while all those before it are stuck on a slow request.
"""

import io
import math
import threading
import time
from collections.abc import Callable, Iterable
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from django.conf import settings
from django.core import signals
from django.core.cache import close_caches
from django.db import close_old_connections, reset_queries

T = TypeVar("T")

THREADS = 64
#: Each has a database connection once it has been needed.
RUNNERS = 4
SLOW_SECONDS = 0.05


class Runners:
    def __init__(self, count: int, slow_seconds: float) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._slow_seconds = slow_seconds
        self._busy_since = [math.inf] * count
        for rank in range(count):
            threading.Thread(target=self._work, args=[rank], daemon=True).start()

    def run(self, function: Callable[[], T]) -> T:
        """Wait for a runner to call the function, and give its result or raise its error."""
        outcome: SimpleQueue[tuple[Any, Exception | None]] = SimpleQueue()

        def job() -> None:
            try:
                outcome.put((function(), None))
            except Exception as error:
                outcome.put((None, error))

        self._jobs.put(job)
        result, error = outcome.get()
        if error:
            raise error
        return result

    def _work(self, rank: int) -> None:
        while True:
            if rank and time.monotonic() - max(self._busy_since[:rank]) < self._slow_seconds:
                time.sleep(self._slow_seconds)
                continue
            try:
                job = self._jobs.get(timeout=self._slow_seconds if rank else None)
            except Empty:
                continue
            self._busy_since[rank] = time.monotonic()
            job()
            self._busy_since[rank] = math.inf


class TakingTurns:
    def __init__(self, application: Callable[..., Any]) -> None:
        self.application = application
        self.runners = Runners(RUNNERS, SLOW_SECONDS)
        # There is no query log or cache to tidy, and a connection needs checking only once.
        signals.request_started.disconnect(reset_queries)
        signals.request_started.disconnect(close_old_connections)
        signals.request_finished.disconnect(close_caches)

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        def respond() -> Iterable[bytes]:
            response = self.application(environ, start_response)
            if response.streaming:  # a static file
                return response
            response.close()
            return [response.content]

        _read_body(environ)
        return self.runners.run(respond)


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
