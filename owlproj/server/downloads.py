"""Sending a stream from elsewhere, such as a file in S3, as fast as the caller reads it.

Granian would buffer a stream without limit, but it reads a file only as the caller does. So the
stream goes to it through a pipe.
"""

import asyncio
import logging
import os
import select
import threading
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from typing import IO

from django.conf import settings

from core import metrics
from core.errors import Unavailable
from owlproj.server.bridge import SECONDS_TO_OPEN
from owlproj.server.handover import BLOCK

logger = logging.getLogger("owlproj.server")

MOST, MOST_FOR_A_CALLER = 128, 16


class Downloads:
    def __init__(self) -> None:
        self._loop, self._lock = asyncio.get_running_loop(), threading.Lock()
        self._running: Counter[Hashable] = Counter()

    def start(self, stream: IO[bytes], caller: Hashable) -> str:
        """Gives the path at which the stream can be read."""
        with self._lock:
            if self._running.total() >= MOST or self._running[caller] >= MOST_FOR_A_CALLER:
                stream.close()
                metrics.refused("downloads")
                raise Unavailable("Too many downloads are under way")
            outlet, inlet = os.pipe()
            self._running[caller] += 1
        # Closed any sooner, its number could stand for another file when granian opens the path.
        self._loop.call_soon_threadsafe(self._loop.call_later, SECONDS_TO_OPEN, os.close, outlet)
        arguments = [stream, inlet, caller]
        threading.Thread(target=self._run, args=arguments, name="download", daemon=True).start()
        return f"/dev/fd/{outlet}"

    def _run(self, stream: IO[bytes], inlet: int, caller: Hashable) -> None:
        try:
            with open(inlet, "wb", buffering=0), stream, suppress(BrokenPipeError, TimeoutError):
                os.set_blocking(inlet, False)
                while block := stream.read(BLOCK):
                    _write(inlet, block)
        except Exception as error:  # the caller sees that the body is short
            logger.warning("A download broke off: %r", error)
        finally:
            with self._lock:
                self._running -= {caller: 1}


def _write(pipe: int, block: bytes) -> None:
    rest, room = memoryview(block), select.poll()
    room.register(pipe, select.POLLOUT)
    while rest:
        if not room.poll(settings.BODY_TIMEOUT * 1000):
            raise TimeoutError
        rest = rest[os.write(pipe, rest) :]
