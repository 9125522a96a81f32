from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.utils.text import Truncator

from accounts import wording
from accounts.models import AuditEntry
from owlproj.admin.display import badge
from owlproj.admin.large import LargeTable
from owlproj.admin.sites import site

_TONES = {"create": "good", "restore": "good", "delete": "warn", "purge": "bad"}


@admin.register(AuditEntry, site=site)
class AuditAdmin(LargeTable):
    list_display = ("timestamp", "actor_label", "event", "subject", "summary", "team")
    list_filter = ("action", "actor_type", "timestamp")
    search_fields = ("actor_label", "resource_type")
    search_help_text = "An actor, a kind of thing, or any id"
    ordering = ("-timestamp",)
    prefetched = ("team",)
    fields = (
        *("timestamp", "team", "actor_type", "actor_label", "actor_id", "action"),
        *("resource_type", "resource_id", "changes", "metadata"),
    )

    def with_id(self, rows: QuerySet[Any], pk: UUID) -> QuerySet[Any]:
        return rows.filter(Q(resource_id=pk) | Q(actor_id=pk) | Q(project_id=pk) | Q(team=pk))

    def history(self, row: AuditEntry) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.filter(resource_id=row.resource_id)

    def event(self, row: AuditEntry) -> str:
        return badge(str(row), _TONES.get(row.action, "plain"))

    def subject(self, row: AuditEntry) -> str:
        return Truncator(wording.subject(row) or "-").chars(60)

    @admin.display(description="change")
    def summary(self, row: AuditEntry) -> str:
        return Truncator("; ".join(wording.details(row, {})) or "-").chars(80)
