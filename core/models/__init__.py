from core.models.base import Resource
from core.models.bookkeeping import Bookmark, Counter, Replay, Schedule
from core.models.deletion import Credential, Deletion, SoftDeleteModel, Tombstone, loose_key
from core.models.outbox import Mail, Outgoing

__all__ = [
    "Bookmark",
    "Counter",
    "Credential",
    "Deletion",
    "Mail",
    "Outgoing",
    "Replay",
    "Resource",
    "Schedule",
    "SoftDeleteModel",
    "Tombstone",
    "loose_key",
]
