from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from accounts.models import Team
from apps.services.clients import create_client
from core.actor import SYSTEM
from core.errors import DomainError


class Command(BaseCommand):
    help = "Create a root client for /manage, and print its id and secret."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--team", required=True, metavar="SLUG")
        parser.add_argument("--name", default="Root client")

    def handle(self, *args: Any, team: str, name: str, **options: Any) -> None:
        found = Team.objects.filter(slug=team).first()
        if found is None:
            raise CommandError(f"No team has the slug {team!r}")
        try:
            client = create_client(actor=SYSTEM, team_id=found.pk, name=name, type="root")
        except DomainError as error:
            raise CommandError(error.message) from None
        self.stdout.write(f"openpanel-client-id: {client.pk}")
        self.stdout.write(f"openpanel-client-secret: {client.secret}")
