"""An OAuth authorization request, whether a browser or a bearer token brings it."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from oauth2_provider.exceptions import FatalClientError, OAuthToolkitError
from oauth2_provider.oauth2_backends import get_oauthlib_core
from oauth2_provider.settings import oauth2_settings
from oauthlib.common import add_params_to_uri

from accounts.models import User
from core.errors import DomainError
from projects.models import OAuthClient
from projects.oauth import project_for

# The widths of the columns in which the toolkit keeps these.
_LONGEST = {"nonce": 255, "code_challenge": 128, "code_challenge_method": 10}
_NOT_OFFERED = ("claims", "resource", "request", "request_uri", "id_token_hint")


class Declined(DomainError):
    """The client and its redirect URI are good, so a browser may carry this error back there."""

    def __init__(self, error: Any) -> None:
        if error.error == "invalid_scope":
            error.description = f"scope may hold only: {' '.join(oauth2_settings.SCOPES)}"
        super().__init__(error.description or error.error, error.error)
        self.url = add_params_to_uri(
            error.in_uri(error.redirect_uri), [("iss", settings.PUBLIC_URL)]
        )


class Authorization:
    def __init__(self, request: HttpRequest) -> None:
        self._core = get_oauthlib_core()
        self._request = _oauth_part_of(request)
        self.scopes, self._credentials = self._run(self._core.validate_authorization_request)
        self._credentials.pop("ui_locales", None)
        self.client: OAuthClient = self._credentials["request"].client

    @property
    def scope_descriptions(self) -> list[str]:
        return [oauth2_settings.SCOPES[scope] for scope in self.scopes]

    def grant(self, user: User, *, allow: bool = True) -> str:
        """The redirect URI, with a code for this user."""
        project_for(user, self.client)
        self._request.user = user
        respond = self._core.create_authorization_response
        uri, *_ = self._run(respond, self.scopes, self._credentials, allow)
        return str(uri)

    def _run(self, step: Any, *arguments: Any) -> Any:
        try:
            return step(self._request, *arguments)
        except FatalClientError as failure:
            error = failure.oauthlib_error
            raise DomainError(error.description or error.error, error.error) from None
        except OAuthToolkitError as failure:
            raise Declined(failure.oauthlib_error) from None


def _oauth_part_of(request: HttpRequest) -> HttpRequest:
    """A bare GET with the query alone, so that a form's fields cannot change what is asked."""
    query = request.GET.copy()
    for name in (*_NOT_OFFERED, *(name for name, value in query.items() if not value)):
        query.pop(name, None)
    for name, values in query.lists():
        longest = _LONGEST.get(name, 2000)
        if any(len(value) > longest or "\x00" in value for value in values):
            message = f"{name[:50]} must be at most {longest} characters, with no NUL"
            raise DomainError(message, "invalid_request")
    bare = HttpRequest()
    bare.method, bare.path, bare.META = "GET", request.path, {"QUERY_STRING": query.urlencode()}
    return bare
