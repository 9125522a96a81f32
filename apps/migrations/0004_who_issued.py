from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("apps", "0003_list_indexes"),
    ]

    operations = [
        migrations.AddField(
            model_name="apikey",
            name="issued_as_staff",
            field=models.BooleanField(default=False, editable=False),
        ),
    ]
