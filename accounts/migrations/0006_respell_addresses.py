"""Give stored addresses their one spelling. Nothing is merged, and no row is lost."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db import migrations
from django.utils import timezone

from core.addresses import canonical_email

logger = logging.getLogger("owlproj.upgrade")


def _as_delivered(email: str) -> str:
    """Where mail for this address went before: the older standard's spelling of its domain."""
    local, _, domain = email.rpartition("@")
    return f"{local}@{domain.encode('idna').decode()}"


def _respelt(rows: Any) -> Iterator[tuple[Any, str]]:
    stored = rows.order_by("created_at").values_list("pk", "email").iterator()
    for pk, email in [row for row in stored if not row[1].isascii() or '"' in row[1]]:
        # The second is for a domain that only the older standard allows, such as an emoji.
        for spell in (str, _as_delivered):
            with suppress(ValidationError, UnicodeError):
                yield rows.get(pk=pk), canonical_email(spell(email))
                break


def respell(apps: Any, schema_editor: Any) -> None:
    users = apps.get_model("accounts", "User").objects
    for user, email in _respelt(users):
        if twin := users.filter(email=email).first():
            users.filter(pk=user.pk).update(shares_mailbox_with=twin)
            logger.warning("The accounts %s and %s have the same mailbox", user.email, email)
        else:
            users.filter(pk=user.pk).update(email=email)

    for app, name, key in (
        ("accounts", "TeamInvitation", "team_id"),
        ("projects", "ProjectInvite", "project_id"),
    ):
        invitations = apps.get_model(app, name).objects
        for row, email in _respelt(invitations):
            this = invitations.filter(pk=row.pk)
            others = invitations.filter(email=email, accepted_at=None, deleted_at=None)
            if not others.filter(**{key: getattr(row, key)}).exists():
                this.update(email=email)
            if _went_astray(row.email, email):  # its token is in another owner's mailbox
                this.filter(expires_at__gt=timezone.now()).update(expires_at=timezone.now())


def _went_astray(stored: str, canonical: str) -> bool:
    with suppress(UnicodeError):
        return _as_delivered(stored).rpartition("@")[2] != canonical.rpartition("@")[2]
    return False


class Migration(migrations.Migration):
    dependencies = [("accounts", "0005_shared_mailboxes"), ("projects", "0001_initial")]

    operations = [migrations.RunPython(respell, migrations.RunPython.noop)]
