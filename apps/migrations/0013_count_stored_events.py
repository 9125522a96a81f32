from typing import Any

from django.db import migrations
from django.db.models import Count, Q
from django.db.models.functions import TruncDate


def count(apps: Any, schema_editor: Any) -> None:
    DailyTraffic = apps.get_model("apps", "DailyTraffic")
    days = (
        apps.get_model("apps", "Event")
        .objects.values("project_id", day=TruncDate("received_at"))
        .annotate(events=Count("pk"), errors=Count("pk", filter=Q(level="error")))
    )
    DailyTraffic.objects.bulk_create((DailyTraffic(shard=0, **day) for day in days), 150)


class Migration(migrations.Migration):
    dependencies = [("apps", "0012_daily_usage")]

    operations = [migrations.RunPython(count, migrations.RunPython.noop)]
