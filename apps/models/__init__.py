from apps.models.app_users import AppUser, Sighting
from apps.models.apps import App
from apps.models.attachments import Attachment, AttachmentSpace
from apps.models.clients import ManageClient
from apps.models.digests import DigestMark, DigestOptOut, KnownError
from apps.models.events import Event, EventTally
from apps.models.keys import ApiKey

__all__ = [
    "ApiKey",
    "App",
    "AppUser",
    "Attachment",
    "AttachmentSpace",
    "DigestMark",
    "DigestOptOut",
    "Event",
    "EventTally",
    "KnownError",
    "ManageClient",
    "Sighting",
]
