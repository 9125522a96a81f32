"""django-oauth-toolkit does the protocol. These routes give it checked input."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.db import DataError, transaction
from django.http import HttpResponse, QueryDict
from oauth2_provider import views as toolkit
from rest_framework import serializers

from accounts.services.users import get_user
from core.errors import DomainError, Unauthenticated
from core.validation import not_one_of
from owlproj.api.endpoints import endpoint
from owlproj.api.fields import Object, Text, TextList
from owlproj.api.inputs import Input, parse
from owlproj.api.membership.base import MembershipViewSet
from owlproj.api.parsing import read_body, read_json
from owlproj.api.shapes import Shape
from projects.authorization import Authorization

_GRANTS = ("authorization_code", "refresh_token")
_FORM = "application/x-www-form-urlencoded"


class AuthorizeQuery(Input):
    client_id = Text()
    redirect_uri = Text(required=False)
    response_type = Text(help_text="`code`")
    scope = Text(required=False)
    state = Text(required=False)
    nonce = Text(required=False)
    code_challenge = Text(required=False)
    code_challenge_method = Text(required=False, help_text="`S256`")


class Redirect(Shape):
    redirect_url = serializers.CharField()


class AuthorizeViewSet(MembershipViewSet):
    @endpoint(
        "Get an authorization code; without a bearer token, the consent page",
        query=AuthorizeQuery,
        answer=Redirect,
        also_a_page=True,
    )
    def authorize(self, query: dict[str, Any]) -> Any:
        authorization = Authorization(self.request._request)
        return {"redirect_url": authorization.grant(get_user(actor=self.actor))}


class TokenIn(Input):
    grant_type = serializers.ChoiceField(_GRANTS)
    code = Text(required=False)
    redirect_uri = Text(required=False)
    code_verifier = Text(required=False)
    refresh_token = Text(required=False)
    scope = Text(required=False, allow_blank=True)
    client_id = Text(required=False)
    client_secret = Text(required=False)


class TokenOut(Shape):
    access_token = serializers.CharField()
    token_type = serializers.CharField()
    expires_in = serializers.IntegerField()
    scope = serializers.CharField()
    refresh_token = serializers.CharField()
    id_token = serializers.CharField(required=False)


class ProjectClaim(Shape):
    project_id = serializers.UUIDField()
    project_name = serializers.CharField()
    project_slug = serializers.CharField()
    role = serializers.CharField(allow_null=True)
    permissions = TextList()


class UserInfo(Shape):
    sub = serializers.UUIDField()
    id = serializers.UUIDField()
    name = serializers.CharField(required=False)
    display_name = serializers.CharField(required=False)
    email = serializers.CharField(required=False)
    project = ProjectClaim(required=False)


class Discovery(Shape):
    issuer = serializers.CharField()
    authorization_endpoint = serializers.CharField()
    token_endpoint = serializers.CharField()
    userinfo_endpoint = serializers.CharField()
    jwks_uri = serializers.CharField()


class KeySet(Shape):
    keys = serializers.ListField(child=Object())


class OAuthError(Shape):
    error = serializers.CharField()
    error_description = serializers.CharField(required=False)


class OAuthViewSet(MembershipViewSet):
    """Errors here have the shape that RFC 6749 gives them."""

    error_shape = OAuthError
    invalid_shape = None

    def describe(self, error: DomainError) -> tuple[int, Mapping[str, Any]]:
        code = error.code
        if error.status == 400 and code not in ("invalid_grant", "unsupported_grant_type"):
            code = "invalid_request"
        return error.status, {"error": code, "error_description": error.message}

    @endpoint(
        "Trade a code or a refresh token",
        documented_body={_FORM: TokenIn, "application/json": TokenIn},
        answer=TokenOut,
        public=True,
        also=(401, 413, 415),
    )
    def token(self) -> HttpResponse:
        request = self.request._request
        is_form = request.content_type == _FORM
        given = QueryDict(read_body(request)).dict() if is_form else read_json(request)
        if given.get("grant_type") not in (None, *_GRANTS):
            raise DomainError(not_one_of(_GRANTS, given["grant_type"]), "unsupported_grant_type")
        form = QueryDict(mutable=True)
        form.update(parse(TokenIn, {name: value for name, value in given.items() if value}))
        request.POST = form  # type: ignore[assignment]
        request.META["CONTENT_TYPE"] = _FORM
        try:
            with transaction.atomic():
                response = self._delegate(toolkit.TokenView)
                transaction.set_rollback(response.status_code != 200)
        except ObjectDoesNotExist:  # a simultaneous request used it first
            raise DomainError("The code has been used", "invalid_grant") from None
        except DataError:  # a NUL in the Basic credentials, which the toolkit decodes itself
            raise Unauthenticated("Wrong client id or secret", "invalid_client") from None
        if response.status_code == 401:
            raise Unauthenticated("Wrong client id or secret", "invalid_client")
        return response

    @endpoint("Who an OAuth token stands for", answer=UserInfo, public=True, also=(401,))
    def userinfo(self) -> HttpResponse:
        self.request._request.POST = QueryDict()
        response = self._delegate(toolkit.UserInfoView)
        if response.status_code != 200:
            raise Unauthenticated("The token is missing, expired or revoked", "invalid_token")
        return response

    @endpoint("OpenID Connect discovery", answer=Discovery, public=True)
    def discovery(self) -> HttpResponse:
        return self._delegate(toolkit.ConnectDiscoveryInfoView)

    @endpoint("The keys that sign ID tokens", answer=KeySet, public=True)
    def jwks(self) -> HttpResponse:
        del self.headers["Cache-Control"]  # the toolkit lets clients keep these for an hour
        return self._delegate(toolkit.JwksInfoView)

    def _delegate(self, view: Any) -> HttpResponse:
        # Credentials in a query string end up in logs, so it is never read.
        self.request._request.META["QUERY_STRING"] = ""
        response: HttpResponse = view.as_view()(self.request._request)
        response["Content-Type"] = "application/json"
        return response
