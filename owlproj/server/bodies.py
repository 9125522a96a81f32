"""Reading request bodies on the event loop, where a slow one costs no thread."""

import asyncio
import io
import time
from typing import IO, Any

from django.conf import settings

from core import metrics
from core.errors import CutOff, DomainError, TimedOut, Unavailable

#: For all the bodies that are arriving at one process.
MOST_BUFFERED = 32 * 2**20
#: However slowly it moves. A large body, which the application has asked for, has no such limit.
MOST_SECONDS = 15 * 60
_BLOCK = 256 * 1024


class Body:
    def __init__(self, protocol: Any, length: int | None) -> None:
        self.declared = length
        self.received = 0
        self.buffer = io.BytesIO()
        self.started = self.last_heard = time.monotonic()
        self.task: Any = asyncio.current_task()
        self.dropped_for: DomainError | None = None
        self._chunks = aiter(protocol)

    async def next_chunk(self) -> bytes:
        """Empty at the end, once the body is known to be whole."""
        if self.received == self.declared:
            return b""
        try:
            chunk = await self._next() or b""
            # Granian gives one empty chunk at the end, and one more before it for an error.
            failed = not chunk and await self._next() is not None
        except asyncio.CancelledError:
            if self.dropped_for is None:
                raise
            self.task.uncancel()
            raise self.dropped_for from None
        if failed or (not chunk and self.declared is not None):
            raise CutOff
        self.received += len(chunk)
        self.last_heard = time.monotonic()
        return chunk

    async def _next(self) -> bytes | None:
        try:  # giving `anext` a default crashes Python 3.11 here
            return await anext(self._chunks)
        except StopAsyncIteration:
            return None


class Bodies:
    def __init__(self) -> None:
        #: Each body that is being waited for, with the bytes that it holds in memory.
        self._arriving: dict[Body, int] = {}
        self._spooling: set[Body] = set()
        self._held = 0

    async def read(self, body: Body) -> bool:
        """Fill its buffer. False if that stopped early, as the body is over the size limit."""
        self._arriving[body] = 0
        try:
            while chunk := await body.next_chunk():
                body.buffer.write(chunk)
                if body.received > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
                    return False
                if body.received != body.declared:
                    self._hold(body, len(chunk))
            return True
        finally:
            self._held -= self._arriving.pop(body, 0)

    async def spool(self, body: Body, file: IO[bytes], most_bytes: int) -> None:
        """Write it to the file, stopping as soon as it is known to be longer than `most_bytes`."""
        block = bytearray(body.buffer.getvalue())
        body.buffer.truncate(0)
        while True:
            body.last_heard = time.monotonic()
            self._spooling.add(body)
            try:
                chunk = await body.next_chunk() if body.received <= most_bytes else b""
            finally:
                self._spooling.discard(body)
            block += chunk
            if len(block) >= _BLOCK or not chunk:
                await asyncio.to_thread(file.write, block)
                block.clear()
            if not chunk:
                return

    def drop_stalled(self) -> None:
        now, patience = time.monotonic(), settings.BODY_TIMEOUT
        for body in [*self._arriving, *self._spooling]:
            if now - body.last_heard > patience:
                why = f"No more of the body came for {patience:g} seconds"
            elif body in self._arriving and now - body.started > MOST_SECONDS:
                why = f"The body took over {MOST_SECONDS} seconds"
            else:
                continue
            metrics.refused("body_time")
            self._drop(body, TimedOut(why))

    def drop_all(self) -> None:
        for body in [*self._arriving, *self._spooling]:
            self._drop(body, Unavailable("The server is stopping"))

    def _hold(self, body: Body, size: int) -> None:
        self._arriving[body] += size
        self._held += size
        while self._held > MOST_BUFFERED:
            # Whoever has held the most for the longest gives way, so a quick upload gets through.
            now = time.monotonic()
            worst = max(self._arriving, key=lambda b: self._arriving[b] * (now - b.started))
            metrics.refused("body_memory")
            error = Unavailable("Too many uploads are under way")
            if worst is body:
                raise error
            self._drop(worst, error)

    def _drop(self, body: Body, error: DomainError) -> None:
        self._held -= self._arriving.pop(body, 0)
        self._spooling.discard(body)
        body.dropped_for = error
        body.task.cancel()
