"""Doing a request once, however often it is sent."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID, uuid4

from cryptography.fernet import InvalidToken
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from core.actor import Actor
from core.db.bulk import upsert
from core.errors import Conflict, DomainError, Forbidden, KeyReused, NotFound, Unauthenticated
from core.models import Replay
from core.secrets import cipher, digest

KEEP_FOR = timedelta(hours=24)
_COLLECT_WITHIN = timedelta(minutes=5)
_SECOND_CLICK_WITHIN = timedelta(seconds=10)
_NEVER_USED = datetime(2000, 1, 1, tzinfo=UTC)

#: Gives the answer, and the `team_id` and `project_id` of what it made.
Act = Callable[[], tuple[bytes, dict[str, Any]]]


@transaction.atomic
def once(
    *, actor: Actor, key: str, request: str, act: Act, check: Callable[[Actor, UUID, Any], None]
) -> tuple[bytes, bool]:
    """The answer of `act`, and whether it is a replay. A refusal is not remembered.

    A replay needs the right to act again, and must pass `check` on where the first thing was made.
    """
    replay = _lock(actor, key)
    if replay.expires_at <= timezone.now():
        answer, where = act()
        replay.team_id, replay.project_id = where.get("team_id"), where.get("project_id")
        replay.fingerprint = digest(request)
        _seal(replay, answer, KEEP_FOR)
        return answer, False
    if replay.fingerprint != digest(request):
        raise KeyReused("This Idempotency-Key was already used for a different request")
    _rehearse(act)
    if replay.team_id:
        check(actor, replay.team_id, replay.project_id)
    return _unseal(replay), True


@transaction.atomic
def first_answer(*, actor: Actor, key: str, act: Callable[[], bytes]) -> tuple[bytes, bool]:
    """`once` for an answer that gives nothing away, such as where a form leads."""
    replay = _lock(actor, key)
    if is_new := replay.expires_at <= timezone.now():
        _seal(replay, act(), KEEP_FOR)
    return _unseal(replay), not is_new


def put_by(*, actor: Actor, secret: bytes) -> str:
    """Keep a secret for the page that a form leads to. Gives the ticket for `collect`."""
    ticket = uuid4().hex
    _seal(Replay(key=_name(actor, f"ticket {ticket}")), secret, _COLLECT_WITHIN)
    return ticket


def collect(*, actor: Actor, ticket: str) -> bytes | None:
    """It works once."""
    waiting = _kept(actor, ticket).filter(fingerprint="")
    replay, soon = waiting.first(), timezone.now() + _SECOND_CLICK_WITHIN
    is_first = replay and waiting.update(fingerprint="collected", expires_at=soon)
    return _unseal(replay) if replay and is_first else None


def renew(*, actor: Actor, ticket: str) -> str:
    """For a form that is sent again at once: the browser has dropped the page that collected it."""
    replay = _kept(actor, ticket).first()
    return put_by(actor=actor, secret=_unseal(replay)) if replay else ticket


def _kept(actor: Actor, ticket: str) -> QuerySet[Replay]:
    return Replay.objects.filter(pk=_name(actor, f"ticket {ticket}"), expires_at__gt=timezone.now())


def _name(actor: Actor, key: str) -> str:
    return digest(f"{actor.type}:{actor.id}:{key}")


def _lock(actor: Actor, key: str) -> Replay:
    """A simultaneous twin waits here for the first answer."""
    name = _name(actor, key)
    blank = {"key": name, "fingerprint": "", "sealed_answer": "", "expires_at": _NEVER_USED}
    upsert(Replay, [blank], on=("key",), update=("key",))
    return Replay.objects.get(pk=name)


def _seal(replay: Replay, answer: bytes, keep_for: timedelta) -> None:
    replay.sealed_answer = cipher().encrypt(answer).decode()
    replay.expires_at = timezone.now() + keep_for
    replay.save()


def _unseal(replay: Replay) -> bytes:
    try:
        return cipher().decrypt(replay.sealed_answer)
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
