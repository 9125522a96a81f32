"""Taking a user's addresses, names and id out of the records that outlive them."""

import re
from collections.abc import Iterator
from typing import Any
from uuid import UUID

import orjson
from django.db import transaction
from django.db.models import Q, QuerySet

from accounts.models import AuditEntry, Delivery, Team, User
from accounts.services.teams import own_team_name
from core.db.batches import BATCH_SIZE, delete_in_batches, giving_way
from core.encoding import dump_json
from core.models import Deletion, Mail
from core.secrets import keyed_digest
from core.slugs import slug_from

_NAME = "Erased user"
_ENTRY = ("actor_id", "actor_label", "resource_type", "resource_id", "changes", "metadata")


class Traces:
    def __init__(self, user: User) -> None:
        self.user, self.anonymous_id = user, UUID(keyed_digest(f"erased:{user.pk}")[:32])
        self.alias = f"erased-user-{self.anonymous_id.hex[:8]}"
        self.own_entries = AuditEntry.objects.filter(resource_type="user", resource_id=user.pk)
        ever = self.ever = self._ever("email")
        # An old address may be someone else's by now.
        taken = User.objects.filter(email__in=ever).exclude(pk=user.pk)
        self.addresses = ever - set(taken.values_list("email", flat=True))
        self.names = self._ever("name")
        self.team_names = set(map(own_team_name, self.names))
        stems = (slug_from(each.partition("@")[0], fallback="team") for each in ever)
        self.team_slug = re.compile(f"^({'|'.join(stems)})(-[0-9]+)?$")
        by_or_about = AuditEntry.objects.filter(Q(actor_id=user.pk) | Q(resource_id=user.pk))
        made = by_or_about.filter(resource_type="team").values_list("resource_id", flat=True)
        self.teams = {*by_or_about.values_list("team", flat=True).distinct(), *made} - {None}

    def _ever(self, field: str) -> set[str]:
        found = {getattr(self.user, field)}
        for entry in self.own_entries.filter(changes__has_key=field):
            found |= set((entry.changes or {})[field].values())
        return found

    def remove(self) -> None:
        self._rename_teams()
        self._remove_mail()
        Deletion.objects.filter(actor_label__in=self.addresses).update(actor_label=self.alias)
        Deletion.objects.filter(label__in=self.addresses).update(label=self.alias)
        needles = [str(self.user.pk), *self.addresses, *self.team_names]
        for delivery in _each(Delivery.objects.filter(_any("body__contains", needles))):
            body = orjson.loads(delivery.body)
            body["data"] = self._cleaned(body["data"])
            Delivery.objects.filter(pk=delivery.pk).update(body=dump_json(body).decode())
        mentions = (
            Q(actor_id=self.user.pk)
            | Q(resource_id=self.user.pk)
            | _any("metadata__email", self.addresses)
            | _any("metadata__to", self.addresses)
            | _any("metadata__subject__startswith", self._as_inviter())
            | _any("metadata__name", self.team_names)
            | _any("changes__name__before", self.team_names)
            | Q(team=None, resource_type="team", metadata__slug__regex=self.team_slug.pattern)
            | Q(changes__owner_id__before=str(self.user.pk))
            | Q(changes__owner_id__after=str(self.user.pk))
        )
        others = AuditEntry.objects.exclude(resource_type="user", resource_id=self.user.pk)
        self._rewrite(others.filter(mentions))

    def remove_own_entries(self) -> None:
        """Last, since they are what tells the user's earlier addresses and names."""
        # What happened to the account stays on record, even in a team that has been purged.
        self.own_entries.exclude(team__in=Team.all_objects.values("pk")).update(team=None)
        self._rewrite(self.own_entries)

    def _rewrite(self, entries: QuerySet[AuditEntry]) -> None:
        for entry in _each(entries):
            was = orjson.loads(dump_json({name: getattr(entry, name) for name in _ENTRY}))
            now = {name: value for name, value in self._cleaned(was).items() if value is not None}
            AuditEntry.objects.filter(pk=entry.pk).update(**now)

    def _cleaned(self, entry: dict[str, Any]) -> dict[str, Any]:
        """An audit entry, as it is stored or as a webhook is told of it."""
        pk, metadata = str(self.user.pk), entry.get("metadata") or {}
        swaps = dict.fromkeys(self.addresses, self.alias) | {pk: str(self.anonymous_id)}
        if entry.get("actor_id") == pk and "actor_label" in entry:
            entry["actor_label"] = self.alias
        if entry.get("resource_id") == pk:
            swaps |= dict.fromkeys(self.ever, self.alias) | dict.fromkeys(self.names, _NAME)
        if entry.get("resource_type") == "team" and self._is_their_team(entry["resource_id"]):
            swaps |= dict.fromkeys(self.team_names, own_team_name(_NAME))
            if self.team_slug.fullmatch(metadata.get("slug", "")):
                swaps[metadata["slug"]] = self.alias
        if "subject" in metadata:
            swaps[metadata["subject"]] = self._subject(metadata["subject"])
        fixed = ("action", "resource_type", "actor_type")
        return {k: v if k in fixed else _swapped(v, swaps) for k, v in entry.items()}

    def _is_their_team(self, team_id: str) -> bool:
        """Someone of the same name has a team of the same name."""
        pk = UUID(team_id)
        return (
            pk in self.teams
            or not Team.all_objects.filter(~Q(name=own_team_name(_NAME)), pk=pk).exists()
        )

    def _rename_teams(self) -> None:
        """The one that they got at sign-up is named after them, and others may have it now."""
        for team in Team.all_objects.filter(pk__in=self.teams, name__in=self.team_names):
            slug = f"team-{team.pk.hex[:12]}" if self.team_slug.fullmatch(team.slug) else team.slug
            with transaction.atomic():
                Team.all_objects.filter(pk=team.pk).update(name=own_team_name(_NAME), slug=slug)
                Deletion.objects.filter(row_id=team.pk).update(label=own_team_name(_NAME))

    def _remove_mail(self) -> None:
        signed = _any("text__contains", [f"({each})" for each in self.addresses])
        delete_in_batches(Mail.objects.filter(Q(to__in=self.addresses) | signed))
        named = _any("subject__startswith", self._as_inviter()) | _any(
            "subject__endswith", self.team_names
        )
        for mail in _each(Mail.objects.filter(named).exclude(status=Mail.Status.PENDING)):
            Mail.objects.filter(pk=mail.pk).update(subject=self._subject(mail.subject))

    def _as_inviter(self) -> list[str]:
        return [f"{name} invited you to " for name in self.names]

    def _subject(self, subject: str) -> str:
        is_theirs = subject.startswith(tuple(self._as_inviter())) or subject.endswith(
            tuple(self.team_names)
        )
        return "An invitation" if is_theirs else subject


def _any(lookup: str, values: Any) -> Q:
    return Q(*((lookup, value) for value in values), _connector=Q.OR)


def _each(rows: QuerySet[Any]) -> Iterator[Any]:
    """In transactions of a batch each, with gaps for other writers."""
    ahead = rows = rows.order_by("pk")
    while batch := list(ahead[:BATCH_SIZE]):
        with giving_way(), transaction.atomic():
            yield from batch
        ahead = rows.filter(pk__gt=batch[-1].pk)


def _swapped(value: Any, swaps: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _swapped(each, swaps) for key, each in value.items()}
    return swaps.get(value, value) if isinstance(value, str) else value
