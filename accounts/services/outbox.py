from django.db import transaction

from accounts import audit
from accounts.access import one, require_operator
from accounts.deliveries import task_for
from accounts.models import Delivery, Webhook
from core.actor import Actor
from core.errors import Conflict
from core.mail import send_mail
from core.models import Outgoing


@transaction.atomic
def retry(*, actor: Actor, message: Outgoing) -> None:
    """Try a mail or a webhook delivery again now."""
    require_operator(actor)
    message = one(type(message)._base_manager.filter(pk=message.pk).select_for_update())
    if message.sent_at:
        raise Conflict("This has already been sent")
    message.status = Outgoing.Status.PENDING
    message.save(update_fields=["status", "updated_at"])
    audit.record(actor, audit.Action.UPDATE, message, change="retried")
    if isinstance(message, Delivery):
        task_for(Webhook.all_objects.filter(pk=message.webhook_id).first()).enqueue(str(message.pk))
    else:
        send_mail.enqueue(str(message.pk))
