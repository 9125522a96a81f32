import base64
import secrets
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit, rights
from accounts.access import authorize, one, take_team
from accounts.models import Delivery, Webhook
from core.actor import Actor
from core.errors import DomainError
from core.validation import assign

EDITABLE = ("url", "events", "enabled")
MOST_PER_TEAM = 20


def webhooks_of(*, actor: Actor, team_id: UUID) -> QuerySet[Webhook]:
    authorize(actor, rights.MANAGE_WEBHOOKS, team_id)
    return Webhook.objects.filter(team_id=team_id).order_by("created_at", "pk")


def deliveries_of(*, actor: Actor, team_id: UUID, webhook_id: UUID) -> QuerySet[Delivery]:
    webhook = one(webhooks_of(actor=actor, team_id=team_id).filter(pk=webhook_id))
    return Delivery.objects.filter(webhook=webhook)


@transaction.atomic
def create_webhook(*, actor: Actor, team_id: UUID, url: str, **values: Any) -> Webhook:
    team = take_team(actor, rights.MANAGE_WEBHOOKS, team_id)
    # Every change in the team writes one delivery for each webhook.
    if team.webhooks.count() >= MOST_PER_TEAM:
        raise DomainError(f"A team can have at most {MOST_PER_TEAM} webhooks", "limit_reached")
    webhook = Webhook(team=team, created_by_id=actor.user_id, url_set_by_id=actor.user_id)
    assign(webhook, {"url": url, **values}, EDITABLE)
    secret = "whsec_" + base64.b64encode(secrets.token_bytes(24)).decode()
    webhook.signing_secret = webhook.new_secret = secret
    # Recorded before it exists, so that a webhook is not told of its own creation.
    audit.record(actor, audit.Action.CREATE, webhook)
    webhook.save(force_insert=True)
    return webhook


@transaction.atomic
def update_webhook(*, actor: Actor, team_id: UUID, webhook_id: UUID, **values: Any) -> Webhook:
    webhook = _take(actor, team_id, webhook_id)
    old_host = webhook.host
    if changes := assign(webhook, values, EDITABLE):
        if "url" in changes:
            webhook.url_set_by_id = actor.user_id
            changes["url"] = {"before": f"{old_host}/…", "after": f"{webhook.host}/…"}
        webhook.save()
        audit.record(actor, audit.Action.UPDATE, webhook, changes)
    return webhook


@transaction.atomic
def delete_webhook(*, actor: Actor, team_id: UUID, webhook_id: UUID) -> None:
    team = take_team(actor, rights.MANAGE_WEBHOOKS, team_id, deleted=True)
    audit.delete(actor, one(Webhook.unrevoked().filter(team=team, pk=webhook_id)))


def _take(actor: Actor, team_id: UUID, webhook_id: UUID) -> Webhook:
    team = take_team(actor, rights.MANAGE_WEBHOOKS, team_id)
    return one(team.webhooks.filter(pk=webhook_id))
