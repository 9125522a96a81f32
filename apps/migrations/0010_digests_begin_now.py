from typing import Any

from django.db import migrations
from django.utils import timezone


def mark_every_project(apps: Any, schema_editor: Any) -> None:
    """Or the first digest would reach back to the project's creation."""
    DigestMark, now = apps.get_model("apps", "DigestMark"), timezone.now()
    projects = apps.get_model("projects", "Project")._base_manager.values_list("pk", flat=True)
    marks = (DigestMark(project_id=pk, until=now) for pk in projects)
    DigestMark.objects.bulk_create(marks, batch_size=400, ignore_conflicts=True)


class Migration(migrations.Migration):
    dependencies = [("apps", "0009_digests")]

    operations = [migrations.RunPython(mark_every_project, migrations.RunPython.noop)]
