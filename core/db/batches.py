"""Deleting many rows without stalling other writers."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction
from django.db.models import Model, QuerySet

BATCH_SIZE = 900

#: Called with a kind of row and how many of them have just gone.
Progress = Callable[[str, int], None]


def ignore_progress(kind: str, count: int) -> None:
    pass


def kind_of(model: type[Model]) -> str:
    return str(model._meta.verbose_name_plural)


def batches(rows: QuerySet[Any]) -> Iterator[list[Any]]:
    """Yield primary keys until none is left. The caller deletes each batch before the next."""
    # Walking an index forwards means no batch rereads the dead entries of the ones before.
    order = str(rows.model._meta.get_latest_by or "pk")
    ahead = rows = rows.order_by(order).values_list("pk", order)
    while batch := list(ahead[:BATCH_SIZE]):
        if len(batch) < BATCH_SIZE:
            yield [row[0] for row in batch]
            return
        with giving_way():
            yield [row[0] for row in batch]
        ahead = rows.filter(**{f"{order}__gte": batch[-1][-1]})


@contextmanager
def giving_way() -> Iterator[None]:
    """SQLite's waiting writers poll for the lock, so they need gaps to find it free."""
    started = time.monotonic()
    yield
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        time.sleep(time.monotonic() - started)


def delete_in_batches(rows: QuerySet[Any], progress: Progress = ignore_progress) -> None:
    for batch in batches(rows):
        with transaction.atomic():
            delete_and_report(rows.model._base_manager.filter(pk__in=batch), progress)


def delete_and_report(rows: QuerySet[Any], progress: Progress) -> None:
    _, counts = rows.delete()
    if count := counts.get(rows.model._meta.label):
        progress(kind_of(rows.model), count)
