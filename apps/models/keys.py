from django.db import models
from django.utils import timezone

from accounts.models import Team, User
from apps.models.apps import App
from core.actor import Role
from core.models import Credential
from core.secrets import digest, mask, new_secret
from core.validation import NAME_LENGTH
from projects.models import Project

_INTAKE = ("events:write", "users:write")
_AREAS = (
    *("projects", "apps", "metrics", "funnels"),
    # Only other services consult these, through /v1/keys/verify.
    *("integrations", "jobs", "issues", "feedback", "questionnaires", "reviews"),
)
_AGENT = (
    *("events:read", "audit_logs:read", "users:write"),
    *(f"{area}:{access}" for area in _AREAS for access in ("read", "write")),
)
ALLOWED_PERMISSIONS: dict[str, tuple[str, ...]] = {
    "client": _INTAKE,
    "import": _INTAKE,
    "agent": _AGENT,
}


class ApiKey(Credential):
    resource_type = "api_key"
    identified_by = ("name", "key_type")

    class Type(models.TextChoices):
        CLIENT = "client"
        AGENT = "agent"
        IMPORT = "import"

    #: For a personal key, set at authentication: the lower of its user's and its issuer's roles.
    holder_role: str | None = None

    team = models.ForeignKey(Team, models.CASCADE, related_name="api_keys")
    project = models.ForeignKey(
        Project, models.CASCADE, null=True, blank=True, related_name="api_keys"
    )
    app = models.ForeignKey(App, models.CASCADE, null=True, blank=True, related_name="api_keys")
    name = models.CharField(max_length=NAME_LENGTH)
    key_type = models.CharField("type", max_length=10, choices=Type)
    permissions = models.JSONField()
    secret_hash = models.CharField(max_length=64, unique=True, editable=False)
    #: A client key in full, since it ships inside apps. Any other key, masked.
    shown_secret = models.CharField(max_length=100, editable=False)
    is_personal = models.BooleanField("personal", default=False)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="api_keys")
    #: Who was shown the secret. Not `created_by`, if they rotated another's personal key.
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    issued_as_staff = models.BooleanField(default=False, editable=False)
    last_used_at = models.DateTimeField(null=True, blank=True)
    expires_at = models.DateTimeField(null=True, blank=True)
    rotated_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "API key"
        indexes = [models.Index(fields=["team", "created_at", "id"], name="key_by_team")]

    def generate_secret(self) -> None:
        secret = self.new_secret = new_secret(f"owl_{self.key_type}_")
        self.secret_hash = digest(secret)
        self.shown_secret = secret if self.key_type == self.Type.CLIENT else mask(secret)

    @property
    def secret(self) -> str:
        return self.new_secret or self.shown_secret

    @property
    def is_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()

    @property
    def is_public(self) -> bool:
        """It ships inside an app that people download."""
        is_client_key = self.key_type == self.Type.CLIENT
        return is_client_key and self.app is not None and self.app.platform != App.Platform.BACKEND

    @property
    def role(self) -> str:
        """A personal key never exceeds its user's role."""
        return Role.MEMBER if self.is_personal and self.holder_role == Role.MEMBER else Role.ADMIN

    @property
    def effective_permissions(self) -> list[str]:
        if self.role == Role.ADMIN:
            return list(self.permissions)
        return [p for p in self.permissions if p.endswith(":read") and p != "audit_logs:read"]

    @property
    def app_name(self) -> str | None:
        return self.app.name if self.app else None

    @property
    def created_by_email(self) -> str | None:
        return self.created_by.email if self.created_by else None
