"""What django-oauth-toolkit needs to know of projects: who may sign in, and the claims."""

from typing import Any

from oauth2_provider.oauth2_validators import OAuth2Validator

from accounts.models import User
from core.errors import Forbidden
from projects.access import not_a_member, seen_by
from projects.models import OAuthClient, Project


def project_for(user: User, client: OAuthClient) -> Project:
    """The client's project with the user's role, if they may sign in to it now."""
    project = seen_by(user.pk, Project.objects.filter(pk=client.project_id)).first()
    if project is None or not user.is_active or not (project.role or project.is_public):
        raise not_a_member()
    return project


class ProjectValidator(OAuth2Validator):
    """Checks the user's standing whenever a code or a token is used."""

    oidc_claim_scope = {
        "sub": "openid",
        "id": "openid",
        "name": "profile",
        "display_name": "profile",
        "email": "email",
        "project": "project:read",
    }

    def validate_code(self, client_id: str, code: str, client: Any, request: Any) -> bool:
        if not (super().validate_code(client_id, code, client, request) and _may_use(request)):
            return False
        # A verifier with no challenge means that someone stripped PKCE from the first request.
        return not request.code_verifier or bool(self.get_code_challenge(code, request))

    def validate_refresh_token(self, refresh_token: str, client: Any, request: Any) -> bool:
        return super().validate_refresh_token(refresh_token, client, request) and _may_use(request)

    def validate_bearer_token(self, token: str, scopes: Any, request: Any) -> bool:
        # Every token opens userinfo, which answers by the token's own scopes.
        if super().validate_bearer_token(token, [], request) and _may_use(request):
            request.scopes = list({*request.scopes, "openid"})
            return True
        return False

    # Consent is asked every time, so `prompt=none` always ends in `consent_required`.
    def validate_silent_login(self, request: Any) -> bool:
        return True

    def validate_silent_authorization(self, request: Any) -> bool:
        return False

    def get_additional_claims(self) -> dict[str, Any]:
        return {
            "id": lambda request: str(request.user.pk),
            "name": lambda request: request.user.name,
            "display_name": lambda request: request.user.name,
            "email": lambda request: request.user.email,
            "project": _project_claim,
        }


def _may_use(request: Any) -> bool:
    try:
        request.project = project_for(request.user, request.client)
    except Forbidden:
        return False
    return True


def _project_claim(request: Any) -> dict[str, Any]:
    project: Project = request.project
    member = project.members.filter(user=request.user).first()
    return {
        "project_id": str(project.pk),
        "project_name": project.name,
        "project_slug": project.handle,
        "role": project.role,
        "permissions": member.permission_keys if member else [],
    }
