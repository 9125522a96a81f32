"""Keeping the requests that wait for one lock from taking all of a process's threads."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

#: Set by a server that can run the request again later.
may_step_aside = ContextVar("may_step_aside", default=False)

_awaited: list[Hashable] = []


class LockBusy(BaseException):
    """Another thread is waiting for this lock. It passes every handler, to reach the server."""


def wait_for(lock: Hashable, take: Callable[[], T]) -> T:
    if lock in _awaited and may_step_aside.get():
        raise LockBusy(lock)
    _awaited.append(lock)
    try:
        return take()
    finally:
        _awaited.remove(lock)
