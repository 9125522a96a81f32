from accounts.models import Team
from accounts.services.teams import restore_team
from apps.models import App
from apps.services.apps import restore_app
from core.actor import Actor
from core.errors import Conflict
from core.models import SoftDeleteModel
from projects.models import Definition, Project
from projects.services.definitions import restore_definition
from projects.services.projects import restore_project


def restore_row(*, actor: Actor, row: SoftDeleteModel) -> None:
    """Restore anything in the trash, by its own service."""
    match row:
        case Team():
            restore_team(actor=actor, team_id=row.pk)
        case Project():
            restore_project(actor=actor, project=row.pk)
        case App():
            restore_app(actor=actor, app_id=row.pk)
        case Definition():
            restore_definition(type(row), actor=actor, definition_id=row.pk)
        case _:
            raise Conflict(f"A deleted {row._meta.verbose_name} cannot be restored")
