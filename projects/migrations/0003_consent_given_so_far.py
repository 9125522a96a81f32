from collections import defaultdict
from typing import Any

from django.db import migrations


def remember(apps: Any, schema_editor: Any) -> None:
    """A client that holds a user's tokens was let in, and the user must be able to shut it out."""
    tokens = apps.get_model("oauth2_provider", "AccessToken").objects.exclude(user=None)
    given: dict[Any, set[str]] = defaultdict(set)
    for user, client, scope in tokens.values_list("user", "application", "scope").distinct():
        given[user, client].update(scope.split())
    Consent = apps.get_model("projects", "Consent")
    rows = (
        Consent(user_id=user, application_id=client, scope=" ".join(sorted(scopes)))
        for (user, client), scopes in given.items()
    )
    Consent.objects.bulk_create(rows, batch_size=100, ignore_conflicts=True)


class Migration(migrations.Migration):
    dependencies = [
        ("projects", "0002_public_clients_and_consent"),
        ("oauth2_provider", "0001_initial"),
    ]

    operations = [migrations.RunPython(remember, migrations.RunPython.noop)]
