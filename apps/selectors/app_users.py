from typing import Any
from uuid import UUID

from django.db.models import (
    Prefetch,
    QuerySet,
    UUIDField,
    Value,
)

from accounts import rights
from apps.models import AppUser, Sighting
from apps.selectors.apps import team_apps
from core.actor import Actor
from projects.access import open_project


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
