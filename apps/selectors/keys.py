from uuid import UUID

from django.db.models import (
    QuerySet,
)

from accounts import rights
from accounts.access import readable_teams
from accounts.services.members import member_seen_by
from apps.models import ApiKey
from core.actor import Actor


def team_keys(*, actor: Actor, team_id: UUID | None = None) -> QuerySet[ApiKey]:
    keys = ApiKey.objects.filter(team_id__in=readable_teams(actor, rights.READ_KEYS, team_id))
    return keys.select_related("app", "created_by").order_by("created_at", "pk")


def agent_keys_of(*, actor: Actor, team_id: UUID, user_id: UUID) -> QuerySet[ApiKey]:
    member_seen_by(actor=actor, team_id=team_id, user_id=user_id)
    return team_keys(actor=actor, team_id=team_id).filter(created_by=user_id, key_type="agent")
