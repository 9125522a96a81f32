"""Turning audit entries into signed webhook requests."""

from datetime import timedelta
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone
from django_tasks import task
from standardwebhooks.webhooks import Webhook as Signer

from accounts.models import AuditEntry, Delivery, Webhook
from core import outbound, outbox
from core.db.compiled import Compiled
from core.encoding import dump_json


class Rejected(Exception):
    pass


@Compiled
def _listening(team_id: UUID) -> QuerySet[Webhook]:
    return Webhook.objects.filter(team_id=team_id, enabled=True).only("events")


def queue_deliveries(entry: AuditEntry) -> None:
    if entry.team_id is None:
        return
    event = str(entry)
    for webhook in _listening(entry.team_id):
        if webhook.wants(event):
            data = {name: getattr(entry, name) for name in AuditEntry.PUBLIC_FIELDS}
            body = dump_json({"type": event, "timestamp": entry.timestamp, "data": data})
            delivery = Delivery.objects.create(webhook=webhook, event=event, body=body.decode())
            deliver.enqueue(str(delivery.pk))


@task(queue_name="webhooks")
def deliver(delivery_id: str) -> None:
    delivery = Delivery.objects.filter(pk=delivery_id, status=Delivery.Status.PENDING).first()
    if delivery:
        hooks = Webhook.all_objects.select_related("deletion")
        webhook = hooks.filter(pk=delivery.webhook_id).first()
        outbox.attempt(
            delivery,
            lambda: _send(delivery, webhook),
            task=deliver,
            longest_wait=timedelta(hours=1),
        )


def _send(delivery: Delivery, webhook: Webhook | None) -> None:
    # One that only went with its team still hears of what happened up to then.
    if webhook is None or webhook.has_own_deletion:
        raise outbox.Undeliverable("the webhook was deleted")
    if not webhook.enabled:
        raise outbox.Undeliverable("the webhook is disabled")
    now, message_id = timezone.now(), str(delivery.pk)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Owlproj",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Signer(webhook.signing_secret).sign(message_id, now, delivery.body),
    }
    delivery.response_status = None
    delivery.response_status = outbound.post(webhook.url, delivery.body.encode(), headers)
    if not 200 <= delivery.response_status < 300:
        raise Rejected(f"the receiver answered {delivery.response_status}")
