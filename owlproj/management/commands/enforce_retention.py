from typing import Any

from apps.retention import count_expired, enforce_retention
from owlproj.management.removal import RemovalCommand


class Command(RemovalCommand):
    help = "Delete events that are older than their project's retention allows."

    def handle(self, *args: Any, **options: Any) -> None:
        self.remove(count_expired, enforce_retention, **options)
