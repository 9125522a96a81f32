from django.db import migrations


class Migration(migrations.Migration):
    """The library's own index orders all queues as one, so one team's backlog slows the rest."""

    dependencies = [
        ("core", "0001_initial"),
        ("django_tasks_database", "0021_conditional_partial_index_ordering"),
    ]

    operations = [
        migrations.RunSQL(
            "CREATE INDEX task_by_queue ON django_tasks_database_dbtaskresult"
            " (status, queue_name, priority DESC, run_after, enqueued_at)",
            "DROP INDEX task_by_queue",
        )
    ]
