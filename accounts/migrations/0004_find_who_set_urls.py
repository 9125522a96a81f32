from typing import Any

from django.db import migrations
from django.db.models import OuterRef, Subquery


def from_the_audit_log(apps: Any, schema_editor: Any) -> None:
    entries = apps.get_model("accounts", "AuditEntry").objects.filter(
        resource_id=OuterRef("pk"), actor_type="user", changes__has_key="url"
    )
    latest = entries.order_by("-timestamp").values("actor_id")[:1]
    apps.get_model("accounts", "Webhook").objects.update(url_set_by=Subquery(latest))


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_who_issued")]

    operations = [migrations.RunPython(from_the_audit_log, migrations.RunPython.noop)]
