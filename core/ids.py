import os
import time
from uuid import UUID


def time_ordered_id() -> UUID:
    """A version 7 UUID. Big tables use these, so that inserts go to the end of the index."""
    milliseconds, nanoseconds = divmod(time.time_ns(), 1_000_000)
    fraction = nanoseconds * 4096 // 1_000_000
    random = int.from_bytes(os.urandom(8)) >> 2
    return UUID(int=milliseconds << 80 | 7 << 76 | fraction << 64 | 2 << 62 | random)
