"""Deleting an attachment, and clearing up files that have no row."""

import logging
from contextlib import suppress
from uuid import UUID

from django.db import transaction
from django.utils import timezone

from accounts import audit, rights
from accounts.access import take
from apps.models import Attachment, AttachmentSpace
from core.actor import Actor
from core.db.bulk import listed
from core.storage import remove_files, storage

logger = logging.getLogger("owlproj.storage")


@transaction.atomic
def delete_attachment(*, actor: Actor, attachment_id: UUID) -> None:
    """For good. Its file goes at the next purge."""
    rows = Attachment.objects.live().filter(pk=attachment_id)
    audit.record(actor, audit.Action.DELETE, take(actor, rights.DELETE_ATTACHMENT, rows))
    Attachment.objects.filter(pk=attachment_id).update(expires_at=timezone.now())


def remove_orphans() -> None:
    """A row is always there before its file, so a file with none will never get one."""
    try:
        for folder in AttachmentSpace.objects.values_list("folder", flat=True):
            for shard in _listing(folder)[0]:
                _remove_orphans_in(f"{folder}/{shard}")
    except OSError as error:
        logger.warning("The stored files cannot be listed just now: %r", error)


def _remove_orphans_in(directory: str) -> None:
    files = {}
    for name in _listing(directory)[1]:
        with suppress(ValueError):  # not one of ours
            files[UUID(name)] = f"{directory}/{name}"
    known = set(Attachment.objects.filter(pk__in=listed(files)).values_list("pk", flat=True))
    remove_files(path for pk, path in files.items() if pk not in known)


def _listing(directory: str) -> tuple[list[str], list[str]]:
    try:
        return storage().listdir(directory)
    except FileNotFoundError:
        return [], []
