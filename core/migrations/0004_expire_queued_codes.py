from datetime import timedelta
from typing import Any

from django.db import migrations


def set_expiry(apps: Any, schema_editor: Any) -> None:
    mail = apps.get_model("core", "Mail").objects
    unsent = mail.filter(subject="Your Owlproj sign-in code", sent_at=None)
    for pk, created_at in list(unsent.values_list("pk", "created_at")):
        mail.filter(pk=pk).update(expires_at=created_at + timedelta(minutes=10))


class Migration(migrations.Migration):
    dependencies = [("core", "0003_mail_expiry")]

    operations = [migrations.RunPython(set_expiry, migrations.RunPython.noop)]
