"""Mail is queued in the transaction that causes it, and sent by the worker."""

from datetime import timedelta
from smtplib import SMTPRecipientsRefused
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMultiAlternatives
from django.template.loader import render_to_string
from django_tasks import task

from core import outbox
from core.addresses import canonical_email
from core.models import Mail


def queue_mail(
    *, to: str, subject: str, template: str, context: dict[str, Any], team_id: UUID | None = None
) -> None:
    """Mail that a team causes waits in that team's lane, so it delays nobody's sign-in code."""
    mail = Mail.objects.create(
        to=to,
        # Mail programs decode what follows "=?", and users choose parts of some subjects.
        subject=" ".join(subject.split()).replace("=?", "= ?"),
        text=render_to_string(f"mail/{template}.txt", context),
        html=render_to_string(f"mail/{template}.html", context),
    )
    team = str(team_id or "")
    _task_for(team).enqueue(str(mail.pk), team)


def _task_for(team: str) -> Any:
    return outbox.in_lane(send_mail, team) if team else send_mail


@task(queue_name="mail")
def send_mail(mail_id: str, team: str = "") -> None:
    mail = Mail.objects.filter(pk=mail_id, status=Mail.Status.PENDING).first()
    if mail:
        outbox.attempt(
            mail, lambda: _send(mail), team, task=_task_for(team), longest_wait=timedelta(minutes=1)
        )


def _send(mail: Mail) -> None:
    # A fixed id lets mailboxes drop the copy that a retry may bring.
    headers = {"Message-ID": f"<{mail.pk}@{urlsplit(settings.PUBLIC_URL).hostname}>"}
    message = EmailMultiAlternatives(
        mail.subject, mail.text, to=[_recipient(mail)], headers=headers
    )
    if not prints_to_console():
        message.attach_alternative(mail.html, "text/html")
    try:
        message.send()
    except SMTPRecipientsRefused as error:
        if all(code >= 500 for code, _ in error.recipients.values()):
            raise outbox.Undeliverable(error) from error
        raise
    mail.text = mail.html = ""  # they hold a code or a token


def _recipient(mail: Mail) -> str:
    try:
        return canonical_email(mail.to)
    except ValidationError:
        raise outbox.Undeliverable("this is not a valid address") from None


def prints_to_console() -> bool:
    return settings.EMAIL_BACKEND.endswith("console.EmailBackend")
