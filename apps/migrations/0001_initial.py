import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import core.ids


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("core", "0001_initial"),
        ("projects", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="App",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("updated_at", models.DateTimeField(auto_now=True)),
                ("deleted_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("purge_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("name", models.CharField(max_length=255)),
                (
                    "platform",
                    models.CharField(
                        choices=[
                            ("apple", "Apple"),
                            ("android", "Android"),
                            ("web", "Web"),
                            ("backend", "Backend"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "bundle_id",
                    models.CharField(
                        blank=True, max_length=255, null=True, verbose_name="bundle id"
                    ),
                ),
                (
                    "deletion",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.deletion",
                    ),
                ),
                (
                    "project",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="apps",
                        to="projects.project",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ApiKey",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("updated_at", models.DateTimeField(auto_now=True)),
                ("deleted_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("purge_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("name", models.CharField(max_length=255)),
                (
                    "key_type",
                    models.CharField(
                        choices=[("client", "Client"), ("agent", "Agent"), ("import", "Import")],
                        max_length=10,
                        verbose_name="type",
                    ),
                ),
                ("permissions", models.JSONField()),
                ("secret_hash", models.CharField(editable=False, max_length=64, unique=True)),
                ("shown_secret", models.CharField(editable=False, max_length=100)),
                ("is_personal", models.BooleanField(default=False, verbose_name="personal")),
                ("last_used_at", models.DateTimeField(blank=True, null=True)),
                ("expires_at", models.DateTimeField(blank=True, null=True)),
                ("rotated_at", models.DateTimeField(blank=True, null=True)),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="api_keys",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "deletion",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.deletion",
                    ),
                ),
                (
                    "issued_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "project",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="api_keys",
                        to="projects.project",
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="api_keys",
                        to="accounts.team",
                    ),
                ),
                (
                    "app",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="api_keys",
                        to="apps.app",
                    ),
                ),
            ],
            options={
                "verbose_name": "API key",
            },
        ),
        migrations.CreateModel(
            name="AppUser",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=core.ids.time_ordered_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("user_id", models.CharField(max_length=255, verbose_name="user id")),
                ("is_anonymous", models.BooleanField(verbose_name="anonymous")),
                ("claimed_as", models.CharField(max_length=255, null=True)),
                ("claimed_from", models.JSONField(null=True)),
                ("properties", models.JSONField(default=dict)),
                ("is_dev", models.BooleanField(default=False, verbose_name="development")),
                ("last_app_version", models.TextField(null=True)),
                ("last_sdk_name", models.TextField(null=True)),
                ("last_sdk_version", models.TextField(null=True)),
                ("last_locale", models.TextField(null=True)),
                ("last_preferred_language", models.TextField(null=True)),
                ("first_seen_at", models.DateTimeField()),
                ("last_seen_at", models.DateTimeField()),
                (
                    "project",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="projects.project",
                    ),
                ),
            ],
            options={
                "get_latest_by": "last_seen_at",
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=core.ids.time_ordered_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("events", "Events"),
                            ("metrics", "Metrics"),
                            ("funnels", "Funnels"),
                        ],
                        max_length=10,
                    ),
                ),
                ("timestamp", models.DateTimeField()),
                ("received_at", models.DateTimeField()),
                ("message", models.TextField()),
                (
                    "level",
                    models.CharField(
                        choices=[
                            ("debug", "Debug"),
                            ("info", "Info"),
                            ("warn", "Warn"),
                            ("error", "Error"),
                        ],
                        max_length=10,
                    ),
                ),
                ("is_dev", models.BooleanField(default=False, verbose_name="development")),
                ("session_id", models.UUIDField(null=True)),
                ("client_event_id", models.UUIDField(blank=True, null=True)),
                ("custom_attributes", models.JSONField(blank=True, null=True)),
                ("environment", models.CharField(blank=True, max_length=255, null=True)),
                ("user_id", models.CharField(blank=True, max_length=255, null=True)),
                ("source_module", models.CharField(blank=True, max_length=2000, null=True)),
                ("screen_name", models.CharField(blank=True, max_length=2000, null=True)),
                ("os_version", models.CharField(blank=True, max_length=255, null=True)),
                ("app_version", models.CharField(blank=True, max_length=255, null=True)),
                ("build_number", models.CharField(blank=True, max_length=255, null=True)),
                ("device_model", models.CharField(blank=True, max_length=255, null=True)),
                ("locale", models.CharField(blank=True, max_length=255, null=True)),
                ("preferred_language", models.CharField(blank=True, max_length=255, null=True)),
                ("sdk_name", models.CharField(blank=True, max_length=255, null=True)),
                ("sdk_version", models.CharField(blank=True, max_length=255, null=True)),
                (
                    "app",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="apps.app",
                    ),
                ),
                (
                    "project",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="projects.project",
                    ),
                ),
            ],
            options={
                "get_latest_by": "timestamp",
            },
        ),
        migrations.CreateModel(
            name="EventTally",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("shard", models.SmallIntegerField()),
                ("events", models.BigIntegerField()),
                (
                    "project",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="projects.project",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "event tallies",
            },
        ),
        migrations.CreateModel(
            name="ManageClient",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=uuid.uuid4, editable=False, primary_key=True, serialize=False
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("updated_at", models.DateTimeField(auto_now=True)),
                ("deleted_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("purge_at", models.DateTimeField(blank=True, editable=False, null=True)),
                ("name", models.CharField(max_length=255)),
                (
                    "type",
                    models.CharField(
                        choices=[("read", "Read"), ("write", "Write"), ("root", "Root")],
                        default="write",
                        max_length=10,
                    ),
                ),
                ("secret_hash", models.CharField(editable=False, max_length=64, unique=True)),
                (
                    "masked_secret",
                    models.CharField(editable=False, max_length=20, verbose_name="secret"),
                ),
                (
                    "created_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "deletion",
                    models.ForeignKey(
                        blank=True,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="core.deletion",
                    ),
                ),
                (
                    "project",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="clients",
                        to="projects.project",
                    ),
                ),
                (
                    "team",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="clients",
                        to="accounts.team",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Sighting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_seen_at", models.DateTimeField()),
                ("last_seen_at", models.DateTimeField()),
                (
                    "app",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="apps.app",
                    ),
                ),
                (
                    "app_user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sightings",
                        to="apps.appuser",
                    ),
                ),
            ],
            options={
                "get_latest_by": "app_user_id",
            },
        ),
        migrations.AddIndex(
            model_name="appuser",
            index=models.Index(fields=["project", "last_seen_at", "id"], name="app_user_by_seen"),
        ),
        migrations.AddConstraint(
            model_name="appuser",
            constraint=models.UniqueConstraint(fields=("project", "user_id"), name="app_user_once"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["project", "timestamp", "id"], name="event_by_project"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["app", "timestamp", "id"], name="event_by_app"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["project", "kind", "timestamp"], name="event_for_retention"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["project", "user_id"], name="event_by_user"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["session_id"], name="event_by_session"),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.UniqueConstraint(
                condition=models.Q(("client_event_id__isnull", False)),
                fields=("app", "client_event_id"),
                name="event_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="eventtally",
            constraint=models.UniqueConstraint(fields=("project", "shard"), name="tally_once"),
        ),
        migrations.AddConstraint(
            model_name="manageclient",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("type", "root"), _negated=True), ("project", None), _connector="OR"
                ),
                name="root_client_has_no_project",
            ),
        ),
        migrations.AddConstraint(
            model_name="sighting",
            constraint=models.UniqueConstraint(fields=("app", "app_user"), name="sighting_once"),
        ),
    ]
