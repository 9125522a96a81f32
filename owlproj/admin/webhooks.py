from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from accounts.models import Delivery, Team, Webhook
from accounts.services import webhooks
from core.actor import Actor
from owlproj.admin.forms import Lines, ServiceForm
from owlproj.admin.panels import Panel
from owlproj.admin.sites import site
from owlproj.admin.soft import PURGE, REVOKE, SoftConsole


class WebhookForm(ServiceForm):
    events = Lines(required=False, help_text="Such as project.delete or app.*. Empty means all.")


@admin.register(Webhook, site=site)
class WebhookAdmin(SoftConsole):
    list_display = ("host", "team", "enabled", "created_by", "created_at")
    list_select_related = ("team", "created_by")
    list_filter = ("enabled",)
    search_fields = ("team__name", "created_by__email")  # not the URL: see get_fields
    autocomplete_fields = ("team",)
    form = add_form = WebhookForm
    editable = webhooks.EDITABLE
    add_fields = ("team", *editable)
    operations = (REVOKE, PURGE)
    panels = (
        Panel(
            "Deliveries",
            Delivery,
            "webhook",
            ("event", "state", "attempts", "last_error", "created_at"),
        ),
    )

    def get_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        # A receiver's URL often holds a token.
        address = "url" if self.has_change_permission(request, obj) else "host"
        return ("team", address, "events", "enabled", "secret", "created_by", "created_at")

    def create(self, actor: Actor, team: Team, **values: Any) -> Webhook:
        return webhooks.create_webhook(actor=actor, team_id=team.pk, **values)

    def update(self, actor: Actor, row: Webhook, **changed: Any) -> None:
        webhooks.update_webhook(actor=actor, team_id=row.team_id, webhook_id=row.pk, **changed)

    def remove(self, actor: Actor, row: Webhook) -> None:
        webhooks.delete_webhook(actor=actor, team_id=row.team_id, webhook_id=row.pk)
