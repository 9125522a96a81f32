from django.apps import AppConfig
from django.db.models import CharField, TextField

from core.db.lookups import UnicodeIContains


class CoreConfig(AppConfig):
    name = "core"
    verbose_name = "System"

    def ready(self) -> None:
        CharField.register_lookup(UnicodeIContains)
        TextField.register_lookup(UnicodeIContains)
