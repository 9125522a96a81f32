"""A project's two readable names: the slug within its team, and the handle on the server."""

from uuid import UUID

from django.db import IntegrityError, transaction
from django.db.models import Q, QuerySet

from core.db.compiled import Compiled
from core.slugs import first_free, slug_from
from projects.models import Project


@Compiled
def _with_slug(team_id: UUID, slug: str) -> QuerySet[Project]:
    return Project.all_objects.filter(team_id=team_id, slug=slug)


def slug_holder(team_id: UUID, slug: str) -> Project | None:
    """The project, live or deleted, that has this slug in the team."""
    return next(iter(_with_slug(team_id, slug)), None)


def free_slug(team_id: UUID, slug: str) -> str:
    in_team = Project.all_objects.filter(team_id=team_id).values_list("slug", flat=True)
    return first_free(slug, lambda prefix: set(in_team.filter(slug__startswith=prefix)))


def insert_with_handle(project: Project) -> None:
    """Save a new project. The handle starts from its slug or, if it has none, gives it one."""
    chosen = project.slug
    wanted = handle = chosen or slug_from(project.name, fallback="project")

    def taken(prefix: str) -> set[str]:
        clashes = Q(handle__startswith=prefix)
        if not chosen:
            clashes |= Q(team_id=project.team_id, slug__startswith=prefix)
        names = Project.all_objects.filter(clashes).values_list("handle", "team_id", "slug")
        slugs = {slug for _, team_id, slug in names if not chosen and team_id == project.team_id}
        return slugs | {handle for handle, _, _ in names}

    # The team's lock does not cover handles, so the constraint decides, and the loser tries on.
    while True:
        project.handle, project.slug = handle, chosen or handle
        try:
            with transaction.atomic():
                project.save(force_insert=True)
            return
        except IntegrityError:
            if (following := first_free(wanted, taken)) == handle:
                raise
            handle = following
