"""When and how much keys are used. It is written later, so that checking a key is only a read."""

import atexit
import logging
import threading
import time
from collections import Counter
from contextlib import nullcontext
from datetime import date, datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db import Error, close_old_connections, connection, transaction
from django.db.models import Case, Value, When

from apps.models import ApiKey, DailyKeyUse
from core.db import database
from core.db.bulk import upsert

logger = logging.getLogger("owlproj.keys")

_BATCH = 200
_unwritten: dict[UUID, datetime] = {}
#: By the key's id as a number, the day since 1970, and whether the request was refused.
_uncounted: Counter[tuple[int, int, bool]] = Counter()
_counting = threading.Lock()
_writer_started = threading.Lock()


def note_use(key_id: UUID, moment: datetime) -> None:
    _unwritten[key_id] = moment


def count_request(key_id: UUID, *, refused: bool) -> None:
    with _counting:
        _uncounted[key_id.int, int(time.time()) // 86400, refused] += 1
    if settings.KEY_USE_SECONDS and _writer_started.acquire(blocking=False):
        threading.Thread(target=_keep_writing, name="key use", daemon=True).start()
        atexit.register(write_or_keep)


def write_uses() -> None:
    _write_counts()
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


def _write_counts() -> None:
    with _counting:
        counts = _uncounted.copy()
        _uncounted.clear()
    rows = [
        {
            "key_id": UUID(int=key),
            "day": date(1970, 1, 1) + timedelta(days=day),
            "requests": counts[key, day, False] + counts[key, day, True],
            "refused": counts[key, day, True],
        }
        for key, day in sorted({each[:2] for each in counts})  # one order for every process
    ]
    try:
        with transaction.atomic() if rows else nullcontext():
            upsert(DailyKeyUse, rows, on=("key_id", "day"), add=("requests", "refused"))
    except Error:
        with _counting:
            _uncounted.update(counts)
        raise


def write_or_keep() -> None:
    """What cannot be written now is kept for the next time."""
    if not (_unwritten or _uncounted):
        connection.close()
        return
    database().time_limit = 2
    try:
        close_old_connections()
        write_uses()
    except Error as error:
        logger.warning("The use of keys cannot be written down yet: %r", error)
        connection.close()


def _keep_writing() -> None:
    while True:
        time.sleep(settings.KEY_USE_SECONDS)
        write_or_keep()
