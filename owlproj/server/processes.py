"""Starting the web workers and the background worker, and ending them with their parent."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import django
from django.core.management import call_command
from granian import Granian
from granian.constants import HTTPModes, Interfaces
from granian.log import LogLevels

from owlproj.server.turns import THREADS, TakingTurns

# Fresh interpreters, so that each reads its settings after `serve` has set the public URL.
_SPAWN: Final = "spawn"


def check_port_free(host: str, port: int) -> None:
    """Granian shares a port with any other Granian, which would hide a second server."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    socket.create_server((host, port), family=family).close()


def serve_web(host: str, port: int, workers: int) -> None:
    """Returns after SIGTERM or Ctrl-C."""
    multiprocessing.set_start_method(_SPAWN, force=True)
    server = Granian(
        "owlproj.wsgi:application",
        address=host,
        port=port,
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=workers,
        blocking_threads=THREADS,
        respawn_failed_workers=True,
        workers_kill_timeout=5,
        log_level=LogLevels.error,
    )
    server.serve(target_loader=_load_application, wrap_loader=False)


@contextmanager
def background_worker() -> Iterator[None]:
    """Keep a `worker` process running for as long as the block does."""
    stopping, starting = threading.Event(), threading.Lock()
    running: list[Any] = []

    def supervise() -> None:
        while True:
            with starting:
                if stopping.is_set():
                    return
                running[:] = [multiprocessing.get_context(_SPAWN).Process(target=_run_worker)]
                running[0].start()
            running[0].join()
            stopping.wait(1)

    supervisor = threading.Thread(target=supervise, daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        with starting:
            stopping.set()
        for process in running:
            process.terminate()
            supervisor.join(5)
            process.kill()


def _load_application() -> TakingTurns:
    _end_with_parent()
    from django.urls import get_resolver

    from owlproj.wsgi import application

    get_resolver().url_patterns  # noqa: B018 - import every view before the first request
    # The log format has no use for the caller's file, thread or process.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging._srcfile = None
    gc.freeze()  # what is loaded by now lives for ever, so collections need not walk it
    return TakingTurns(application)


def _run_worker() -> None:
    _end_with_parent()
    django.setup()
    call_command("worker")


def _end_with_parent() -> None:
    """If `serve` is killed outright, its children must not live on and hold the port."""
    if hasattr(signal, "pthread_sigmask"):
        # Ctrl-C reaches them too, and `serve` then sends SIGTERM. Granian can hang on getting both.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
