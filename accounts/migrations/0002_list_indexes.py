from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="teammember",
            index=models.Index(fields=["team", "created_at", "id"], name="member_by_team"),
        ),
    ]
