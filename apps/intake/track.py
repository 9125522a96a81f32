"""Single events and profiles from OpenPanel's SDKs."""

from typing import Any

from django.utils import timezone

from apps.authentication.clients import ClientActor
from apps.intake.identity import merge_properties
from apps.intake.ingest import check_not_ahead
from apps.intake.store import VALUE_LENGTH, as_text, store_events
from apps.models import Event
from core.errors import Invalid, Unauthenticated
from core.times import parse_time
from projects.models import Project


def track(
    *,
    actor: ClientActor,
    name: str,
    properties: dict[str, Any] | None = None,
    user_id: str | None = None,
) -> None:
    project, attributes = _project(actor), dict(properties or {})
    may_send_revenue = actor.sent_secret or project.allow_unsafe_revenue_tracking
    if attributes.get("__revenue") is not None and not may_send_revenue:
        raise Unauthenticated(
            "Ingestion: __revenue needs the client secret, unless allowUnsafeRevenueTracking is on"
        )
    event: dict[str, Any] = {"message": name, "level": Event.Level.INFO.value, "user_id": user_id}
    if (timestamp := attributes.pop("__timestamp", None)) is not None:
        try:
            event["timestamp"] = parse_time(as_text(timestamp))
        except ValueError as error:
            raise Invalid.field("__timestamp", str(error)) from None
        check_not_ahead("__timestamp", event["timestamp"], timezone.now())
    event["custom_attributes"] = _set_values(attributes)
    store_events(project.pk, None, [event])


def identify(
    *, actor: ClientActor, user_id: str, properties: dict[str, Any] | None = None, **traits: Any
) -> None:
    """The traits (`firstName`, `email` and so on) are kept among the user's properties."""
    texts = {k: as_text(v)[:VALUE_LENGTH] for k, v in _set_values(properties or {}).items()}
    merge_properties(_project(actor).pk, user_id, texts | _set_values(traits), seen=True)


def _project(actor: ClientActor) -> Project:
    assert actor.client.project is not None  # checked at authentication
    return actor.client.project


def _set_values(values: dict[str, Any]) -> dict[str, Any]:
    """The SDKs send null for what is unset."""
    return {key: value for key, value in values.items() if value is not None}
