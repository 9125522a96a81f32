from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
        # The toolkit's migrations rebuild every related model, so they are quickest run early.
        ("oauth2_provider", "0022_refreshtoken_token_family_index"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="teammember",
            index=models.Index(fields=["team", "created_at", "id"], name="member_by_team"),
        ),
    ]
