"""When keys were last used. It is written later, so that checking a key is only a read."""

import atexit
import logging
import threading
import time
from datetime import datetime
from uuid import UUID

from django.conf import settings
from django.db import Error, connection, transaction
from django.db.models import Case, Value, When

from apps.models import ApiKey
from core.db import database

logger = logging.getLogger("owlproj.keys")

_BATCH = 200
_unwritten: dict[UUID, datetime] = {}
_writer_started = threading.Lock()


def note_use(key_id: UUID, moment: datetime) -> None:
    _unwritten[key_id] = moment
    if settings.KEY_USE_SECONDS and _writer_started.acquire(blocking=False):
        threading.Thread(target=_keep_writing, name="key use", daemon=True).start()
        atexit.register(write_or_keep)


def write_uses() -> None:
    noted = list(_unwritten.copy().items())
    for start in range(0, len(noted), _BATCH):
        batch = dict(noted[start : start + _BATCH])
        times = Case(*(When(pk=pk, then=Value(moment)) for pk, moment in batch.items()))
        with transaction.atomic():
            # Waiting for a key that its team is changing would hold up every other team's.
            free = ApiKey.all_objects.filter(pk__in=batch).select_for_update(skip_locked=True)
            ApiKey.all_objects.filter(pk__in=free.values("pk")).update(last_used_at=times)
        for pk in batch:
            _unwritten.pop(pk, None)


def write_or_keep() -> None:
    """What cannot be written now is kept for the next time."""
    if not _unwritten:
        return
    database().time_limit = 2
    try:
        write_uses()
    except Error as error:
        logger.warning("The times at which keys were used cannot be written yet: %r", error)
    finally:
        connection.close()


def _keep_writing() -> None:
    while True:
        time.sleep(settings.KEY_USE_SECONDS)
        write_or_keep()
