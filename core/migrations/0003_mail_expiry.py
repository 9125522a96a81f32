from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("core", "0002_task_index"),
    ]

    operations = [
        migrations.AddField(
            model_name="mail",
            name="expires_at",
            field=models.DateTimeField(blank=True, null=True, verbose_name="not sent after"),
        ),
    ]
