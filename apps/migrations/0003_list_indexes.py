from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_list_indexes"),
        ("apps", "0002_event_indexes"),
        ("core", "0002_task_index"),
        ("projects", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="apikey",
            index=models.Index(fields=["team", "created_at", "id"], name="key_by_team"),
        ),
    ]
