"""Doing a request once, however often it is sent."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any
from uuid import UUID

from cryptography.fernet import InvalidToken
from django.db import transaction
from django.utils import timezone

from core.actor import Actor
from core.db.bulk import upsert
from core.errors import Conflict, DomainError, Forbidden, KeyReused, NotFound, Unauthenticated
from core.models import Replay
from core.secrets import cipher, digest

KEEP_FOR = timedelta(hours=24)

#: Gives the answer, and the `team_id` and `project_id` of what it made.
Act = Callable[[], tuple[bytes, dict[str, Any]]]


@transaction.atomic
def once(
    *, actor: Actor, key: str, request: str, act: Act, check: Callable[[Actor, UUID, Any], None]
) -> tuple[bytes, bool]:
    """The answer of `act`, and whether it is a replay. A refusal is not remembered.

    A replay needs the right to act again, and must pass `check` on where the first thing was made.
    """
    now = timezone.now()
    name = digest(f"{actor.type}:{actor.id}:{key}")
    blank = {"key": name, "fingerprint": "", "sealed_answer": "", "expires_at": now}
    # The row lock makes a simultaneous twin wait here for the first answer.
    upsert(Replay, [blank], on=("key",), update=("key",))
    replay = Replay.objects.get(pk=name)
    if replay.expires_at <= now:
        answer, where = act()
        replay.team_id, replay.project_id = where.get("team_id"), where.get("project_id")
        replay.fingerprint, replay.expires_at = digest(request), now + KEEP_FOR
        replay.sealed_answer = cipher().encrypt(answer).decode()
        replay.save()
        return answer, False
    if replay.fingerprint != digest(request):
        raise KeyReused("This Idempotency-Key was already used for a different request")
    _rehearse(act)
    if replay.team_id:
        check(actor, replay.team_id, replay.project_id)
    try:
        return cipher().decrypt(replay.sealed_answer), True
    except InvalidToken:
        raise Conflict("This request was carried out, but its answer cannot be read") from None


def _rehearse(act: Act) -> None:
    """Learn whether the caller still has the right, by acting again and undoing it."""
    try:
        with transaction.atomic():
            act()
            transaction.set_rollback(True)
    except (Unauthenticated, Forbidden, NotFound):
        raise
    except DomainError:
        pass  # services authorize first, so this is the repeat clashing with the original
