"""What ends along with a membership, so that nothing lets the person back in."""

from django.db.models import QuerySet

from accounts.models import User
from accounts.services import invitations
from accounts.services.oauth_tokens import end_oauth_tokens
from core.actor import Actor
from projects.access import seen_by
from projects.models import Project, ProjectInvite


def cut_ties(*, actor: Actor, user: User, projects: QuerySet[Project]) -> None:
    """Call once the memberships are gone, with the team's lock held."""
    invites = ProjectInvite.all_objects.filter(project__in=projects)
    invitations.withdraw(actor=actor, invitations=invites, leaver=user)
    private = seen_by(user.pk, projects.filter(is_public=False, oauth_clients__isnull=False))
    end_oauth_tokens(user, application__project__in=[p.pk for p in private if p.role is None])
