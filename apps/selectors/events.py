from collections.abc import Iterable
from uuid import UUID

from django.db.models import (
    Max,
    Min,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
)

from accounts import rights
from apps.models import App, Event, EventTally
from core.actor import Actor
from core.errors import NotFound
from core.paging import Page, Walk
from projects.selectors import team_projects


def live_events() -> QuerySet[Event]:
    """Without those of deleted apps. `page_of_events` narrows them to the actor."""
    live_app = App.objects.filter(pk=OuterRef("app_id")).values("pk")
    return Event.objects.filter(Q(app=None) | Q(app=Subquery(live_app)))


def get_event(*, actor: Actor, event_id: UUID) -> Event:
    projects = team_projects(actor=actor, right=rights.READ_EVENTS).queryset
    for event in live_events().filter(pk=event_id, project__in=projects.values("pk")):
        return event
    raise NotFound("Event not found")


def page_of_events(
    *,
    actor: Actor,
    events: QuerySet[Event],
    walk: Walk,
    team_id: UUID | None = None,
    project_id: UUID | None = None,
    app_id: UUID | None = None,
) -> Page[Event]:
    scope = team_projects(actor=actor, right=rights.READ_EVENTS, team_id=team_id, pk=project_id)
    projects = scope.queryset.order_by()
    if app_id:
        projects, events = projects.filter(apps=app_id), events.filter(app=app_id)
    ids = list(projects.values_list("pk", flat=True)[:2])
    if len(ids) < 2:
        return walk.page(events.filter(project__in=ids))
    # No index orders events across projects. But the page cannot reach past the point where one
    # project alone fills it, so find that point and sort only what lies before it.
    own = walk.remaining(events).filter(project=OuterRef("pk")).values("timestamp")
    nearest, within = (Max, "gte") if walk.newest_first else (Min, "lte")
    edge = projects.aggregate(at=nearest(Subquery(own[walk.size : walk.size + 1])))["at"]
    if edge:
        events = events.filter(**{f"timestamp__{within}": edge})
    return walk.page(events.filter(project__in=projects.values("pk")))


def event_counts(project_ids: Iterable[UUID]) -> dict[UUID, int]:
    tallies = EventTally.objects.filter(project__in=project_ids)
    return dict(tallies.values_list("project").annotate(Sum("events")))
