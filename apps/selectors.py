"""The apps, keys, app users and events that an actor may read."""

from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.db.models import (
    F,
    Max,
    Min,
    OuterRef,
    Prefetch,
    Q,
    QuerySet,
    Subquery,
    Sum,
    UUIDField,
    Value,
)
from django.db.models.functions import Now

from accounts import rights
from accounts.access import readable_teams
from accounts.services.members import member_seen_by
from apps.models import ApiKey, App, AppUser, Event, EventTally, Sighting
from core.actor import Actor
from core.db import annotated
from core.db.compiled import Compiled, Query, among
from core.errors import NotFound
from core.paging import Page, Walk
from core.trash import IN_TRASH
from projects.access import open_project
from projects.models import Project
from projects.selectors import team_projects


def with_client_key(apps: QuerySet[App]) -> QuerySet[App]:
    unexpired = Q(expires_at=None) | Q(expires_at__gt=Now())
    keys = ApiKey.objects.filter(unexpired, app=OuterRef("pk"), key_type="client", rotated_at=None)
    oldest = keys.order_by("created_at", "pk").values("shown_secret")[:1]
    return annotated(apps, client_key=Subquery(oldest), team_id=F("project__team_id"))


@Compiled
def _apps(
    team_ids: tuple[UUID, ...], project_id: UUID | None, pk: UUID | None, deleted: bool
) -> QuerySet[App]:
    apps = App.all_objects.filter(IN_TRASH) if deleted else App.objects.all()
    if project_id is not None:
        apps = apps.filter(project_id=project_id)
    if pk is not None:
        apps = apps.filter(pk=pk)
    return with_client_key(apps.filter(among("project__team", team_ids))).order_by(
        "created_at", "pk"
    )


def team_apps(
    *, actor: Actor, team_id: UUID | None = None, pk: UUID | None = None, deleted: bool = False
) -> Query[App]:
    teams = readable_teams(actor, rights.READ_APP, team_id)
    return _apps.bind(teams, actor.project_id, pk, deleted)


def apps_of(project: Project) -> list[App]:
    """For whoever may read the project."""
    return _apps((project.team_id,), project.pk, None, False)


def team_keys(*, actor: Actor, team_id: UUID | None = None) -> QuerySet[ApiKey]:
    keys = ApiKey.objects.filter(team_id__in=readable_teams(actor, rights.READ_KEYS, team_id))
    return keys.select_related("app", "created_by").order_by("created_at", "pk")


def agent_keys_of(*, actor: Actor, team_id: UUID, user_id: UUID) -> QuerySet[ApiKey]:
    member_seen_by(actor=actor, team_id=team_id, user_id=user_id)
    return team_keys(actor=actor, team_id=team_id).filter(created_by=user_id, key_type="agent")


def users_of_app(*, actor: Actor, app_id: UUID) -> QuerySet[AppUser]:
    app = team_apps(actor=actor, pk=app_id).one()
    users = _users(app.project_id).filter(sightings__app=app)
    return users.annotate(listed_app_id=Value(app.pk, UUIDField()))


def users_of_project(*, actor: Actor, project_id: UUID) -> QuerySet[AppUser]:
    return _users(open_project(actor, rights.READ_APP, project_id).pk)


def _users(project_id: UUID) -> QuerySet[AppUser]:
    sightings = Sighting.objects.filter(app__deleted_at=None).select_related("app")
    seen_in: Any = Prefetch("sightings", sightings.order_by("-last_seen_at"), to_attr="seen_in")
    return AppUser.objects.filter(project_id=project_id, claimed_as=None).prefetch_related(seen_in)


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
