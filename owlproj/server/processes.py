"""The supervisor: it forks the web processes and the worker, and replaces any that ends.

Forking from a loaded process shares its memory, and brings a replacement up in milliseconds.
"""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from django.db import connections

from core import metrics

logger = logging.getLogger("owlproj.server")

_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
_LEAST_SECONDS_BETWEEN_STARTS = 0.25
_SECONDS_TO_STOP = 5


@dataclass
class _Child:
    name: str
    run: Callable[[], object]
    process: Any = None
    started: float = 0

    def start(self) -> None:
        self.started = time.monotonic()
        self.process = multiprocessing.get_context("fork").Process(target=self._main)
        # Held back until the child has handlers of its own, or it would lose one.
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)

    def _main(self) -> None:
        # A terminal signals the whole group, but it is the supervisor that stops its children.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        self.run()


def supervise(jobs: Sequence[tuple[str, Callable[[], object]]]) -> None:
    """Keep a process running for each job, until SIGTERM or Ctrl-C. SIGHUP replaces them all."""
    received: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda number, frame: received.append(number))
    connections.close_all()
    gc.collect()
    gc.freeze()  # or each child's collections would touch, and so copy, what it shares
    children = [_Child(*job) for job in jobs]
    try:
        for child in children:
            child.start()
        while not set(received) - {signal.SIGHUP}:
            if signal.SIGHUP in received:
                received.remove(signal.SIGHUP)
                logger.info("Replacing all processes")
                old = list(map(copy, children))
                for child in children:
                    child.start()
                _stop(old)
            wait([child.process.sentinel for child in children], timeout=0.1)
            for child in children:
                if not child.process.is_alive():
                    _replace(child)
    finally:
        _stop([child for child in children if child.process])


def _replace(child: _Child) -> None:
    old = child.process
    logger.warning("The %s process %s ended with status %s", child.name, old.pid, old.exitcode)
    metrics.forget_process(old.pid)
    time.sleep(max(child.started + _LEAST_SECONDS_BETWEEN_STARTS - time.monotonic(), 0))
    try:
        child.start()
    except OSError as error:  # out of memory or processes, for now
        logger.error("Cannot start a %s process: %s", child.name, error)
        child.process = old


def _stop(children: Sequence[_Child]) -> None:
    deadline = time.monotonic() + _SECONDS_TO_STOP
    for child in children:
        child.process.terminate()
    for child in children:
        child.process.join(max(deadline - time.monotonic(), 0))
        child.process.kill()
        metrics.forget_process(child.process.pid)


def _end_with_parent() -> None:
    """If `serve` is killed outright, its children must not live on and hold the port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
