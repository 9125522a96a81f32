"""Sample data for `serve --demo`, made through the same services as real data."""

import hashlib
import io
import random
import uuid
from dataclasses import dataclass
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts.models import Team, User
from accounts.services import members as team_members
from accounts.services.sessions import start_session
from accounts.services.teams import create_team, home_team
from accounts.services.users import create_user, find_user
from apps.attachments import uploads
from apps.authentication.keys import actor_for
from apps.intake.store import store_events
from apps.models import ApiKey, App, ManageClient
from apps.services.apps import create_app
from apps.services.clients import create_client
from apps.services.keys import create_key
from core.actor import SYSTEM, Actor
from projects.models import FunnelDefinition, MetricDefinition
from projects.services import definitions, members, oauth_clients, permissions
from projects.services.projects import create_project, delete_project

OWNER_EMAIL = "demo-owner@example.com"


@dataclass(frozen=True)
class Credentials:
    token: str
    agent_key: ApiKey
    root_client: ManageClient


@transaction.atomic
def prepare_demo() -> Credentials:
    """Add the data once. Secrets are not stored, so each call makes new credentials."""
    owner = find_user(OWNER_EMAIL) or _add_sample_data()
    actor = owner.as_actor()
    team = Team.objects.filter(members__user=owner, members__role="owner", name="Demo").first()
    team = team or home_team(actor=actor, user_id=owner.pk)
    return Credentials(
        start_session(owner, by_code=False).token,
        create_key(
            actor=actor, team_id=team.pk, name="Demo agent key", key_type="agent", expires_in_days=7
        ),
        create_client(actor=actor, team_id=team.pk, name="Demo root client", type="root"),
    )


def _add_sample_data() -> User:
    owner = create_user(actor=SYSTEM, email=OWNER_EMAIL, name="Demo Owner")
    actor = owner.as_actor()
    team = create_team(actor=actor, name="Demo", slug=f"demo-{uuid.uuid4().hex[:6]}")
    for role in ("admin", "member"):
        user = _user(f"demo-{role}@example.com", f"Demo {role.title()}")
        team_members.add_member(actor=SYSTEM, team_id=team.pk, user=user, role=role)
    _add_storefront(actor, team)
    docs = create_project(actor=actor, team_id=team.pk, name="Developer Docs", is_public=True)
    create_app(
        actor=actor, project_id=docs.pk, name="Site", platform="web", bundle_id="example.org"
    )
    old = create_project(actor=actor, team_id=team.pk, name="Old Prototype")
    create_app(actor=actor, project_id=old.pk, name="Prototype API", platform="backend")
    delete_project(actor=actor, project=old.pk)
    return owner


def _user(email: str, name: str) -> User:
    return find_user(email) or create_user(actor=SYSTEM, email=email, name=name)


def _add_storefront(actor: Actor, team: Team) -> None:
    project = create_project(
        actor=actor,
        team_id=team.pk,
        name="Storefront",
        description="A shop on iOS, Android and the web.",
        domain="https://shop.example.com",
        cors=["https://shop.example.com"],
        retention_days_events=90,
    ).pk
    for key, name in (("can_view", "View orders"), ("can_deploy", "Deploy")):
        permissions.create_permission(
            actor=actor, project=project, key=key, display_name=name, is_default=key == "can_view"
        )
    guest = _user("demo-guest@example.com", "Demo Guest")
    members.add_member(actor=actor, project=project, email=guest.email, permissions=["can_deploy"])
    oauth_clients.create_client(
        actor=actor, project=project, name="Shop", redirect_uris="https://shop.example.com/callback"
    )
    create_client(actor=actor, team_id=team.pk, project=project, name="Web tracking")
    definitions.create_definition(
        MetricDefinition, actor=actor, project_id=project, name="Checkout time", slug="checkout"
    )
    steps = [{"name": name, "event_filter": {"step_name": name}} for name in ("cart", "paid")]
    definitions.create_definition(
        FunnelDefinition, actor=actor, project_id=project, name="Purchase", slug="buy", steps=steps
    )
    for name, platform in (("iOS App", "apple"), ("Android App", "android"), ("API", "backend")):
        app = create_app(
            actor=actor,
            project_id=project,
            name=name,
            platform=platform,
            bundle_id="com.example.shop",
        )
        _add_events(app)
        _add_crash(app)


def _add_events(app: App) -> None:
    dice = random.Random(app.name)
    messages = ("app_opened", "step:cart", "step:paid", "metric:checkout:complete")
    events = [
        {
            "message": dice.choice(messages),
            "level": "info",
            "session_id": uuid.uuid4(),
            "user_id": f"customer-{dice.randint(1, 12)}",
            "environment": app.environments[0],
            "app_version": "1.4.0",
            "timestamp": timezone.now() - timedelta(minutes=dice.randint(1, 10_000)),
        }
        for _ in range(40)
    ]
    store_events(app.project_id, app, events)


def _add_crash(app: App) -> None:
    event_id, report = uuid.uuid4(), b"Checkout stopped: the payment service timed out.\n" * 400
    crash = {
        "message": "Payment 4021 timed out after 30 seconds",
        "level": "error",
        "session_id": uuid.uuid4(),
        "client_event_id": event_id,
        "user_id": "customer-1",
        "app_version": "1.4.0",
        "source_module": "Checkout",
        "custom_attributes": {"_error_type": "TimeoutError"},
    }
    store_events(app.project_id, app, [crash])
    sdk = actor_for(app.api_keys.get())
    reserved = uploads.reserve(
        actor=sdk,
        client_event_id=event_id,
        user_id="customer-1",
        original_filename="crash.log",
        content_type="text/plain",
        size_bytes=len(report),
        sha256=hashlib.sha256(report).hexdigest(),
    )
    uploads.upload(
        actor=sdk, attachment_id=reserved.pk, length=None, receive=lambda *_: io.BytesIO(report)
    )
