from typing import Any

from django.db import migrations
from django.db.models import Exists, OuterRef


def mark(apps: Any, schema_editor: Any) -> None:
    """A key that a member issued was revoked when they left, so an outside issuer was staff."""
    member = apps.get_model("accounts", "TeamMember").objects.filter(
        team=OuterRef("team"), user=OuterRef("issued_by")
    )
    keys = apps.get_model("apps", "ApiKey").objects.filter(issued_by__is_staff=True)
    keys.filter(~Exists(member), is_personal=True).update(issued_as_staff=True)


class Migration(migrations.Migration):
    dependencies = [("apps", "0004_who_issued")]

    operations = [migrations.RunPython(mark, migrations.RunPython.noop)]
