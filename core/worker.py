"""Runs django-tasks-db's worker in threads, and recovers the tasks of a worker that died."""

import logging
import threading
import time
import uuid
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import Error, close_old_connections, connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django_tasks_db.management.commands.db_worker import Worker
from django_tasks_db.models import DBTaskResult, get_date_max

from core.db.compiled import Compiled
from core.models import Schedule

logger = logging.getLogger("owlproj.worker")

# Each queue has threads of its own, so that a slow webhook receiver never holds up mail.
THREADS = {"mail": 2, "webhooks": 8, "upkeep": 1}
POLL_SECONDS = 0.2
HEARTBEAT_SECONDS = 3
PRESUMED_DEAD_AFTER = timedelta(seconds=15)
RETRY_CRASHED_AFTER = timedelta(seconds=30)
MOST_RUNS = 10


@Compiled
def _waiting(queue: str, now: datetime) -> QuerySet[DBTaskResult, tuple[Any]]:
    due = Q(run_after=get_date_max()) | Q(run_after__lte=now)
    ready = DBTaskResult.objects.filter(due, status="READY", queue_name=queue)
    return ready.order_by().values_list("pk")[:1]


class Dispatcher:
    def __init__(self, recurring: Sequence[tuple[Any, timedelta]]) -> None:
        self.recurring = recurring
        self._running = True
        self._threads: dict[threading.Thread, Worker] = {}
        self._next_heartbeat = 0.0

    def stop(self) -> None:
        self._running = False

    def run(self) -> None:
        while self._running:
            time.sleep(POLL_SECONDS)
            try:
                close_old_connections()
                self._tick()
            except Error as error:
                logger.warning("The worker cannot use the database: %r", error)
                connection.close()
                time.sleep(1)
        deadline = time.monotonic() + 3
        for worker in self._threads.values():
            worker.running = False
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _tick(self) -> None:
        self._threads = {t: worker for t, worker in self._threads.items() if t.is_alive()}
        if time.monotonic() >= self._next_heartbeat:
            self._heartbeat()
            for task, period in self.recurring:
                enqueue_if_due(task, period)
            self._next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
        for queue, most in THREADS.items():
            busy = sum(worker.queue_names == [queue] for worker in self._threads.values())
            if busy < most and _waiting(queue, timezone.now()):
                self._drain(queue)

    def _heartbeat(self) -> None:
        """Vouch for our own running tasks, and requeue those that nobody vouches for."""
        now = timezone.now()
        ours = {worker.worker_id for worker in self._threads.values()}
        unfinished = DBTaskResult.objects.filter(status__in=["RUNNING", "FAILED"])
        for task in unfinished.order_by().only("status", "worker_ids", "started_at"):
            unchanged = unfinished.filter(pk=task.pk, started_at=task.started_at)
            running = task.status == "RUNNING"
            patience = PRESUMED_DEAD_AFTER if running else RETRY_CRASHED_AFTER
            if running and task.worker_ids[-1] in ours:
                unchanged.update(started_at=now)
            elif now - task.started_at > patience and len(task.worker_ids) < MOST_RUNS:
                unchanged.update(status="READY")

    def _drain(self, queue: str) -> None:
        worker = Worker(
            queue_names=[queue],
            excluded_queue_names=[],
            backend_name="default",
            worker_id=uuid.uuid4().hex,
            batch=True,
            interval=0,
            startup_delay=False,
            max_tasks=None,
        )

        def run() -> None:
            try:
                worker.run()
            except Error as error:
                logger.warning("The %s queue lost the database: %r", queue, error)
            finally:
                connection.close()

        thread = threading.Thread(target=run, name=queue, daemon=True)
        self._threads[thread] = worker
        thread.start()


def enqueue_if_due(task: Any, period: timedelta) -> None:
    """Of all the workers that try, the one that moves the due time enqueues the task."""
    now = timezone.now()
    schedule, _ = Schedule.objects.get_or_create(name=task.module_path, defaults={"due_at": now})
    if schedule.due_at <= now:
        with transaction.atomic():
            if Schedule.objects.filter(pk=schedule.pk, due_at__lte=now).update(due_at=now + period):
                task.enqueue()
