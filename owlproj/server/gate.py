"""One request at a time in each process, unless that one is slow.

Python threads that all run at once lose much of their time passing the interpreter lock around.
A single thread avoids that, but then one slow upload or one lock wait holds up everybody. So there
are several threads, and they take turns: a request has the process to itself for a short while.
"""

import threading
from collections.abc import Callable, Iterable
from typing import Any

THREADS = 4
TURN_SECONDS = 0.05


class Gate:
    def __init__(self, application: Callable[..., Any]) -> None:
        self.application = application
        self.turn = threading.Lock()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        got = self.turn.acquire(timeout=TURN_SECONDS)
        try:
            response = self.application(environ, start_response)
            if getattr(response, "streaming", True):
                return response
            try:
                return [response.content]
            finally:
                response.close()
        finally:
            if got:
                self.turn.release()
