"""SDKs run on any site, so intake answers every origin. The credential decides, not CORS."""

from typing import Any

from corsheaders.signals import check_request_enabled
from django.dispatch import receiver
from django.http import HttpRequest

_OPEN_TO_ALL = frozenset(
    {"/v1/ingest", "/v1/identity/claim", "/v1/identity/properties", "/track", "/api/track"}
)


@receiver(check_request_enabled)
def allow_intake(request: HttpRequest, **kwargs: Any) -> bool:
    return request.path_info in _OPEN_TO_ALL
