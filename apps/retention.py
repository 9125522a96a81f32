"""Deleting events that are older than their project allows."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils import timezone

from apps.models import Event
from core.db.batches import BATCH_SIZE, Progress, delete_in_batches, ignore_progress
from projects.models import Project

LABELS = {"events": "events", "metrics": "metric events", "funnels": "funnel events"}


def enforce_retention(progress: Progress = ignore_progress) -> None:
    for label, events in _expired():
        delete_in_batches(events, lambda _, count: progress(label, count))  # noqa: B023


def count_expired() -> dict[str, int]:
    counts: dict[str, int] = {}
    for label, events in _expired():
        counts[label] = counts.get(label, 0) + events.count()
    return counts


def _expired() -> Iterator[tuple[str, QuerySet[Event]]]:
    """One query looks at many projects' oldest events, so one with nothing due costs little."""
    now = timezone.now()
    by_age = Event.objects.filter(project=OuterRef("pk")).order_by("timestamp").values("timestamp")
    oldest = {f"oldest_{kind}": Subquery(by_age.filter(kind=kind)[:1]) for kind in LABELS}
    projects = Project.all_objects.only(*(f"retention_days_{kind}" for kind in LABELS))
    ahead = projects = projects.annotate(**oldest).order_by("pk")
    while batch := list(ahead[:BATCH_SIZE]):
        ahead = projects.filter(pk__gt=batch[-1].pk)
        for project in batch:
            for kind, label in LABELS.items():
                cutoff = now - timedelta(days=getattr(project, f"effective_retention_days_{kind}"))
                if (getattr(project, f"oldest_{kind}") or now) < cutoff:
                    yield (
                        label,
                        Event.objects.filter(project=project, kind=kind, timestamp__lt=cutoff),
                    )
