from collections.abc import Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts import audit, rights
from accounts.access import admit, take, take_team
from accounts.services.codes import redeem_code
from accounts.services.sessions import teams_of
from accounts.services.teams import home_team
from apps.authentication.keys import KeyActor
from apps.models import ApiKey, App
from apps.models.keys import ALLOWED_PERMISSIONS
from core.actor import Actor, ActorType
from core.errors import Conflict, DomainError, Forbidden, Invalid
from core.secrets import LONGEST_OVERLAP_SECONDS
from core.validation import assign, check_range, validate_names
from projects.access import take_project

LONGEST_LIFE_DAYS = 3650
KNOWN_PERMISSIONS = sorted({name for names in ALLOWED_PERMISSIONS.values() for name in names})


def mint(
    *, actor: Actor, key: ApiKey, name: str, permissions: Sequence[str] | None = None, **why: Any
) -> ApiKey:
    """Name the key, give it a secret and save it. The caller has authorized this."""
    assign(key, {"name": name, "key_type": key.key_type})
    key.permissions = list(ALLOWED_PERMISSIONS[key.key_type])
    if permissions is not None:
        key.permissions = _checked(key, permissions)
    key.created_by_id = key.created_by_id or actor.user_id
    key.issued_by_id = actor.user_id
    key.issued_as_staff = actor.is_operator and actor.id is not None
    if isinstance(actor, KeyActor):
        key.issued_by_id = actor.key.issued_by_id or actor.user_id
        # An app's client key is the app's own: it must work for as long as the app is out there.
        if (end := actor.key.expires_at) and key.key_type != ApiKey.Type.CLIENT:
            key.expires_at = min(end, key.expires_at or end)
    key.generate_secret()
    return audit.create(actor, key, **why)


def _checked(key: ApiKey, permissions: Sequence[str]) -> list[str]:
    try:
        validate_names(permissions, KNOWN_PERMISSIONS, "permission")
    except ValidationError as error:
        raise Invalid.field("permissions", error.messages[0]) from None
    if not permissions:
        raise Invalid.field("permissions", "Must not be empty: give at least one permission.")
    for name in permissions:
        if name not in ALLOWED_PERMISSIONS[key.key_type]:
            raise Invalid.field("permissions", f"{name} is not allowed for {key.key_type} keys.")
    return list(permissions)


@transaction.atomic
def create_key(
    *,
    actor: Actor,
    name: str,
    key_type: str,
    team_id: UUID | None = None,
    project_id: UUID | None = None,
    app_id: UUID | None = None,
    permissions: Sequence[str] | None = None,
    expires_in_days: int | None = None,
) -> ApiKey:
    if actor.type == ActorType.API_KEY and key_type != ApiKey.Type.IMPORT:
        raise Forbidden("A key can create only import keys")
    right = rights.CREATE_IMPORT_KEY if key_type == ApiKey.Type.IMPORT else rights.MANAGE_KEYS
    admit(actor, right)
    if app_id:
        app = take(actor, right, App.objects.filter(pk=app_id).select_related("project"))
        key = ApiKey(team_id=app.team_id, project_id=app.project_id, app=app)
    elif key_type != ApiKey.Type.AGENT:
        raise Invalid.field("app_id", f"This field is required for {key_type} keys.", "required")
    elif project_id:
        project = take_project(actor, right, project_id)
        key = ApiKey(team_id=project.team_id, project=project)
    elif team_id:
        key = ApiKey(team=take_team(actor, right, team_id))
    else:
        raise Invalid.field("team_id", "An agent key needs team_id, project_id or app_id.")
    for field, given in (("team_id", team_id), ("project_id", project_id)):
        if given not in (None, getattr(key, field)):
            raise Invalid.field(field, "The app or project belongs elsewhere.")
    if expires_in_days is not None:
        check_range("expires_in_days", expires_in_days, 1, LONGEST_LIFE_DAYS)
        key.expires_at = timezone.now() + timedelta(days=expires_in_days)
    key.key_type = key_type
    return mint(actor=actor, key=key, name=name, permissions=permissions)


def sign_in_agent(
    *, email: str, code: str, address: str, team_id: UUID | None = None, totp: str | None = None
) -> ApiKey:
    """Trade a sign-in code for a personal agent key."""
    with redeem_code(email=email, code=code, address=address, totp=totp) as (user, _):
        actor, teams = user.as_actor(), teams_of(user)
        if team_id is None and len(teams) > 1:
            choices = [team._asdict() for team in teams]
            raise DomainError(
                "You are in several teams: give team_id", "team_required", teams=choices
            )
        team_id = team_id or (teams[0].id if teams else home_team(actor=actor, user_id=user.pk).pk)
        team = take_team(actor, rights.USE_ACCOUNT, team_id)
        key = ApiKey(team=team, key_type=ApiKey.Type.AGENT, is_personal=True)
        return mint(actor=actor, key=key, name="Personal Agent Key")


@transaction.atomic
def update_key(*, actor: Actor, key_id: UUID, **values: Any) -> ApiKey:
    key = _take(actor, key_id)
    if "permissions" in values:
        values["permissions"] = _checked(key, values["permissions"])
    return audit.update(actor, key, values, allowed=["name", "permissions"])


@transaction.atomic
def revoke_key(*, actor: Actor, key_id: UUID) -> None:
    audit.delete(actor, take(actor, rights.MANAGE_KEYS, ApiKey.unrevoked().filter(pk=key_id)))


@transaction.atomic
def rotate_key(*, actor: Actor, key_id: UUID, overlap_seconds: int = 0) -> ApiKey:
    """Make a successor with the same powers. The old key expires after the overlap."""
    old = _take(actor, key_id)
    check_range("overlap_seconds", overlap_seconds, 0, LONGEST_OVERLAP_SECONDS)
    if old.rotated_at:
        raise Conflict("This key has already been rotated: rotate its successor")
    if old.is_expired:
        raise Conflict("An expired key cannot be rotated: create a new one")
    inherited = ("team_id", "project_id", "app_id", "key_type", "is_personal", "expires_at")
    new = ApiKey(**{name: getattr(old, name) for name in inherited})
    new.created_by_id = old.created_by_id if old.is_personal else None
    now = timezone.now()
    ends = now + timedelta(seconds=overlap_seconds)
    audit.update(actor, old, {"rotated_at": now, "expires_at": min(ends, old.expires_at or ends)})
    return mint(actor=actor, key=new, name=old.name, permissions=old.permissions, replaces=old.pk)


def _take(actor: Actor, key_id: UUID) -> ApiKey:
    return take(actor, rights.MANAGE_KEYS, ApiKey.objects.filter(pk=key_id))
