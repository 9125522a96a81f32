"""A group of staff who can look at everything and change nothing. Operators may edit or delete it."""

from typing import Any

from django.db import migrations

SEEN = {
    "accounts": "auditentry delivery session team teaminvitation teammember user webhook",
    "apps": "apikey app appuser attachment event manageclient",
    "core": "deletion mail",
    "projects": "consent funneldefinition metricdefinition oauthclient project projectinvite "
    "projectmember projectpermission",
}


def add_group(apps: Any, schema_editor: Any) -> None:
    group, is_new = apps.get_model("auth.Group").objects.get_or_create(name="Support")
    if not is_new:
        return
    # Django makes permissions only after all migrations have run.
    for label, names in SEEN.items():
        for name in names.split():
            kinds = apps.get_model("contenttypes.ContentType").objects
            permission, _ = apps.get_model("auth.Permission").objects.get_or_create(
                content_type=kinds.get_or_create(app_label=label, model=name)[0],
                codename=f"view_{name}",
                defaults={"name": f"Can view {apps.get_model(label, name)._meta.verbose_name}"},
            )
            group.permissions.add(permission)


class Migration(migrations.Migration):
    dependencies = [
        ("apps", "0016_traffic_by_day"),
        ("accounts", "0014_invitation_mail"),
        ("projects", "0006_invitation_mail"),
        ("core", "0008_printed_mail"),
        ("auth", "0012_alter_user_first_name_max_length"),
        ("contenttypes", "0002_remove_content_type_name"),
    ]

    operations = [migrations.RunPython(add_group, migrations.RunPython.noop)]
