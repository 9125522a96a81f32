"""Purging what is in the trash."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from accounts import audit
from accounts.access import lock_row, require_operator
from accounts.models import Team
from apps.attachments.removal import remove_orphans
from apps.models import Attachment
from core import purge, trash
from core.actor import SYSTEM, Actor
from core.db.batches import Progress, delete_in_batches, ignore_progress
from core.errors import Conflict, NotFound
from core.models import Deletion
from core.paging import MAX_LIMIT, Walk


def due_deletions(older_than: timedelta | None = None) -> QuerySet[Deletion]:
    now = timezone.now()
    due = Q(purge_at__lte=now)
    if older_than is not None:
        due |= Q(deleted_at__lte=now - older_than)
    return Deletion.objects.filter(due)


def count_due(older_than: timedelta | None = None) -> dict[str, int]:
    """What `purge_deleted` would remove."""
    spent = Attachment.objects.spent().values("pk")
    return purge.count_doomed(due_deletions(older_than), also={Attachment: Q(pk__in=spent)})


def purge_deleted(
    older_than: timedelta | None = None, progress: Progress = ignore_progress
) -> None:
    due, cursor = due_deletions(older_than), None
    while True:
        page = Walk("deleted_at", limit=MAX_LIMIT, cursor=cursor).page(due)
        for deletion in page.rows:
            try:
                purge_deletion(actor=SYSTEM, deletion=deletion, progress=progress)
            except (NotFound, Conflict):
                # Restored, moved, or purged by someone else, since the list was read.
                continue
        if not (cursor := page.cursor):
            break
    purge.sweep(progress)
    delete_in_batches(Attachment.objects.spent(), progress)
    remove_orphans()


def purge_deletion(
    *, actor: Actor, deletion: Deletion, progress: Progress = ignore_progress
) -> None:
    """Remove what one deletion took. If this is cut short, the next purge finishes it."""
    require_operator(actor)
    with transaction.atomic():
        row = lock_row(trash.root_of(deletion))
        trash.forbid_restore(deletion)
    purge.destroy_descendants(row, progress)
    with transaction.atomic():
        row = lock_row(trash.root_of(deletion))
        # A team's own log is about to be swept, so its last entry belongs to no team.
        audit.record(actor, audit.Action.PURGE, row, teams=[None] if isinstance(row, Team) else ())
        purge.destroy(type(row), [row.pk], progress)
