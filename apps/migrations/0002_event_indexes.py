from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("apps", "0001_initial"),
        ("projects", "0001_initial"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="event",
            name="event_by_project",
        ),
        migrations.RemoveIndex(
            model_name="event",
            name="event_by_user",
        ),
        migrations.RemoveIndex(
            model_name="event",
            name="event_by_session",
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                fields=["project", "timestamp", "id", "is_dev"], name="event_of_project"
            ),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                fields=["project", "user_id", "timestamp", "id", "is_dev"], name="event_of_user"
            ),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["session_id", "timestamp", "id"], name="event_of_session"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                fields=["project", "level", "timestamp", "id", "is_dev"], name="event_of_level"
            ),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                condition=models.Q(("app", None)),
                fields=["project", "timestamp", "id"],
                name="event_of_no_app",
            ),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                condition=models.Q(("is_dev", True)),
                fields=["project", "timestamp", "id"],
                name="event_of_dev",
            ),
        ),
    ]
