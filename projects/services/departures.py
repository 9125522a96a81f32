"""What ends along with a membership, so that nothing lets the person back in."""

from django.db.models import Q, QuerySet

from accounts import audit
from accounts.models import User
from accounts.services import invitations
from accounts.services.oauth_tokens import end_oauth_tokens
from core.actor import Actor
from core.db.bulk import delete_outright, listed
from projects.access import seen_by
from projects.models import PermissionGrant, Project, ProjectInvite, ProjectMember


def cut_ties(*, actor: Actor, user: User, projects: QuerySet[Project]) -> None:
    """Call once the memberships are gone, with the team's lock held."""
    invites = ProjectInvite.all_objects.filter(project__in=projects)
    invitations.withdraw(actor=actor, invitations=invites, leaver=user)
    private = seen_by(user.pk, projects.filter(is_public=False))
    closed = private.filter(Q(team_role=None, own_role=None))
    end_oauth_tokens(user, application__project__in=closed.values("pk"))


def end_memberships(*, actor: Actor, members: QuerySet[ProjectMember], reason: str) -> None:
    """Any number of them, in one team's projects, in a fixed number of statements."""
    ended = list(members.select_related("project", "user"))
    audit.record_all(
        [audit.entry(actor, audit.Action.DELETE, each, reason=reason) for each in ended]
    )
    ids = listed(each.pk for each in ended)
    delete_outright(PermissionGrant.objects.filter(member__in=ids))
    delete_outright(ProjectMember.objects.filter(pk__in=ids))
