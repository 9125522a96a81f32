"""Who is at the pages and the console.

This sign-in is apart from Django's, so a mailed code never opens the admin.
"""

from uuid import UUID

from django.http import HttpRequest
from django.middleware.csrf import rotate_token

from accounts.models import Session, User
from accounts.services import sessions
from core.errors import Unauthenticated
from projects.services.consents import carry_over

_SESSION = "owlproj_session"


def visitor_actor(request: HttpRequest) -> sessions.UserActor | None:
    """With their project roles counting."""
    try:
        actor = sessions.actor_of(UUID(request.session[_SESSION]))
    except (KeyError, Unauthenticated):
        return None
    actor.uses_project_roles = True
    return actor


def visitor_session(request: HttpRequest) -> Session | None:
    if _SESSION not in request.session:
        return None
    found = sessions.live_sessions().filter(pk=request.session[_SESSION])
    return found.select_related("user").first()


def visitor(request: HttpRequest) -> User | None:
    session = visitor_session(request)
    return session.user if session else None


def remember(request: HttpRequest, signed_in: sessions.SignedIn) -> None:
    if _SESSION in request.session:
        carry_over(request.session[_SESSION], signed_in.session)
    forget(request)
    request.session.cycle_key()
    rotate_token(request)
    request.session[_SESSION] = str(signed_in.session.pk)


def forget(request: HttpRequest) -> None:
    if session_id := request.session.pop(_SESSION, None):
        sessions.sign_out(session_id)
