import random
from uuid import UUID

from django.db.models import QuerySet

from core.db.compiled import Compiled
from projects.models import Project

PALETTE = (
    *("#22c55e", "#3b82f6", "#f97316", "#a855f7", "#ef4444"),
    *("#14b8a6", "#eab308", "#ec4899", "#6366f1", "#84cc16"),
    *("#06b6d4", "#f43f5e", "#8b5cf6", "#f59e0b", "#10b981"),
    *("#d946ef", "#0ea5e9", "#92400e", "#64748b", "#1e3a8a"),
)


@Compiled
def _colors_in(team_id: UUID) -> QuerySet[Project, tuple[str]]:
    return Project.objects.filter(team_id=team_id).values_list("color").distinct()


def next_color(team_id: UUID) -> str:
    """The first one that the team does not use, or any once all are in use."""
    used = {color.lower() for (color,) in _colors_in(team_id)}
    return next((color for color in PALETTE if color not in used), random.choice(PALETTE))
