"""Figures for Prometheus. Nothing is imported or counted unless `/metrics` is switched on."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from django.conf import settings

#: Where each process keeps its figures, so that any of them can report for all.
DIRECTORY_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class _Figures:
    def __init__(self) -> None:
        from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

        self.registry = CollectorRegistry()
        ours: dict[str, Any] = {"namespace": "owlproj", "registry": self.registry}
        self.requests = Counter(
            "requests", "Requests answered.", ["method", "route", "status"], **ours
        )
        self.seconds = Histogram(
            "request_seconds",
            "From a request's last byte to its answer.",
            ["method", "route"],
            buckets=_BUCKETS,
            **ours,
        )
        self.refusals = Counter("refusals", "Requests that met a limit.", ["limit"], **ours)
        self.depth = Gauge(
            "request_queue_depth",
            "Requests that wait for their turn.",
            multiprocess_mode="livesum",
            **ours,
        )
        self.age = Gauge(
            "request_queue_age_seconds",
            "How long the oldest of them has waited.",
            multiprocess_mode="livemax",
            **ours,
        )


_making = threading.Lock()
_make_once = cache(_Figures)


def _figures() -> _Figures:
    with _making:  # two sets would overwrite each other's counts
        return _make_once()


@contextmanager
def shared_by_processes() -> Iterator[None]:
    """Around the life of the processes, before any of them has counted anything."""
    if not settings.METRICS_TOKEN or DIRECTORY_VARIABLE in os.environ:
        yield
        return
    # In memory where possible: writing to a mapped file on a full disk kills the process.
    in_memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="owlproj-metrics-", dir=in_memory) as directory:
        os.environ[DIRECTORY_VARIABLE] = directory
        yield


def answered(method: str, route: str, status: int, seconds: float) -> None:
    if settings.METRICS_TOKEN:
        _figures().requests.labels(method, route, status).inc()
        _figures().seconds.labels(method, route).observe(seconds)


def refused(limit: str) -> None:
    if settings.METRICS_TOKEN:
        _figures().refusals.labels(limit).inc()


def requests_waiting(depth: int, age: float) -> None:
    if settings.METRICS_TOKEN:
        _figures().depth.set(depth)
        _figures().age.set(age)


def forget_process(pid: int) -> None:
    """A dead process's counts stand, but its queue is gone."""
    if DIRECTORY_VARIABLE in os.environ:
        from prometheus_client.multiprocess import mark_process_dead

        mark_process_dead(pid)


def exposition(task_queues: dict[str, tuple[int, float]]) -> bytes:
    """Every process's figures, and each task queue's depth and age, as Prometheus reads them."""
    from prometheus_client import generate_latest, multiprocess
    from prometheus_client.core import GaugeMetricFamily

    options: dict[str, Any] = {"labels": ["queue"]}
    depth = GaugeMetricFamily("owlproj_task_queue_depth", "Tasks that are due.", **options)
    age = GaugeMetricFamily(
        "owlproj_task_queue_age_seconds", "How long the oldest has been due.", **options
    )
    for queue, (tasks, seconds) in task_queues.items():
        depth.add_metric([queue], tasks)
        age.add_metric([queue], seconds)

    class Scrape:
        def collect(self) -> list[Any]:
            shared = DIRECTORY_VARIABLE in os.environ
            source = multiprocess.MultiProcessCollector(None) if shared else _figures().registry
            return [*source.collect(), depth, age]

    return generate_latest(Scrape())
