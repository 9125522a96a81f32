"""Who is at the pages. This sign-in is apart from Django's, so a code never opens the admin."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import rotate_token
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from accounts.models import Session, User
from accounts.services import sessions
from core.errors import DomainError, RateLimited

View = Callable[[HttpRequest], HttpResponse]

_SESSION = "owlproj_session"
_POLICY = "default-src 'none'; style-src 'self'; img-src 'self'; frame-ancestors 'none'"


def visitor_session(request: HttpRequest) -> Session | None:
    if _SESSION not in request.session:
        return None
    found = sessions.live_sessions().filter(pk=request.session[_SESSION])
    return found.select_related("user").first()


def visitor(request: HttpRequest) -> User | None:
    session = visitor_session(request)
    return session.user if session else None


def remember(request: HttpRequest, signed_in: sessions.SignedIn) -> None:
    forget(request)
    request.session.cycle_key()
    rotate_token(request)
    request.session[_SESSION] = str(signed_in.session.pk)


def forget(request: HttpRequest) -> None:
    if session_id := request.session.pop(_SESSION, None):
        sessions.sign_out(session_id)


def show(
    request: HttpRequest, name: str, error: DomainError | None = None, **context: Any
) -> HttpResponse:
    context = {"visitor": visitor(request), "error": error, **context}
    response = render(request, f"pages/{name}.html", context, status=error.status if error else 200)
    response["Content-Security-Policy"] = _POLICY
    if isinstance(error, RateLimited):
        response["Retry-After"] = str(error.retry_after)
    return response


def page(*methods: str) -> Callable[[View], View]:
    """A view whose refusals become a page that says what went wrong."""

    def decorate(view: View) -> View:
        @never_cache
        @require_http_methods([*methods, "HEAD"] if "GET" in methods else list(methods))
        @wraps(view)
        def handle(request: HttpRequest) -> HttpResponse:
            try:
                return view(request)
            except DomainError as error:
                return show(request, "problem", error)

        return handle

    return decorate
