from typing import Any

from django.db.models import Q
from oauth2_provider.models import AccessToken, Grant, RefreshToken

from accounts.models import User
from core.db.bulk import delete_outright


def end_oauth_tokens(user: User, **narrow: Any) -> None:
    end_tokens_where(Q(user=user, **narrow))


def end_tokens_where(condition: Q) -> None:
    """They are refused anyway while the user is out. This keeps them dead if the user returns."""
    for model in (Grant, RefreshToken, AccessToken):
        delete_outright(model.objects.filter(condition))
