from typing import Any

from django.db import migrations, models


def widen(apps: Any, schema_editor: Any) -> None:
    """SQLite enforces no width, and Django would copy its whole table of events for nothing."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("ALTER TABLE apps_event ALTER screen_name TYPE text")


class Migration(migrations.Migration):
    dependencies = [("apps", "0010_digests_begin_now")]

    operations = [
        migrations.SeparateDatabaseAndState(
            [migrations.RunPython(widen, migrations.RunPython.noop)],
            [
                migrations.AlterField(
                    "event", "screen_name", models.TextField(blank=True, max_length=2000, null=True)
                )
            ],
        )
    ]
