from typing import Any

from django.db import migrations
from django.db.models import F, Q


def mark(apps: Any, schema_editor: Any) -> None:
    def rows(app: str, model: str, **conditions: Any) -> Any:
        return apps.get_model(app, model)._base_manager.filter(**conditions)

    # Nobody could sign themselves up without a mailed code or token.
    signed_up = rows(
        "accounts", "AuditEntry", resource_type="user", action="create", actor_id=F("resource_id")
    )
    proved = Q(pk__in=signed_up.values("resource_id"))
    proved |= Q(pk__in=rows("accounts", "Session", by_code=True).values("user"))
    for kind in (("accounts", "TeamInvitation"), ("projects", "ProjectInvite")):
        proved |= Q(email__in=rows(*kind, accepted_at__isnull=False).values("email"))
    # Mail for an international domain may have gone to another one.
    rows("accounts", "User").filter(proved).exclude(email__contains="xn--").update(
        email_verified=True
    )


class Migration(migrations.Migration):
    dependencies = [("projects", "0003_consent_given_so_far"), ("accounts", "0008_email_verified")]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
