import uuid
from typing import Any
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db import models
from oauth2_provider.models import AbstractApplication

from core.models import Credential
from core.validation import NAME_LENGTH, URL_LENGTH, validate_url
from projects.models.projects import Project

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def validate_redirect_uri(uri: str) -> None:
    validate_url(uri)
    url = urlsplit(uri)
    if url.scheme != "https" and url.hostname not in _LOOPBACK:
        raise ValidationError("Must be https, or http on loopback.", code="url")
    if "#" in uri or "@" in url.netloc:
        raise ValidationError("Must have no fragment and no credentials.", code="url")
    if not uri.isascii() or any(char in uri for char in '"<>\\^`{|}'):
        raise ValidationError("Special characters must be percent-encoded.", code="url")


class OAuthClient(Credential, AbstractApplication):
    """django-oauth-toolkit's application, belonging to a project."""

    resource_type = "oauth_client"
    identified_by = ("name", "client_id")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="oauth_clients")
    name = models.CharField(max_length=NAME_LENGTH)
    redirect_uris = models.CharField(
        "redirect URI", max_length=URL_LENGTH, validators=[validate_redirect_uri]
    )

    class Meta:
        verbose_name = "OAuth client"

    def is_usable(self, request: Any) -> bool:
        return self.deleted_at is None

    def redirect_uri_allowed(self, uri: str) -> bool:
        return uri == self.redirect_uris
