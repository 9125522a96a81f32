from typing import Any

from drf_spectacular.utils import PolymorphicProxySerializer
from rest_framework import serializers
from rest_framework.request import Request

from apps.authentication.clients import authenticate_write_client
from apps.intake import track
from core.errors import DomainError
from core.validation import NAME_LENGTH, URL_LENGTH
from owlproj.api.authentication import Authenticator
from owlproj.api.endpoints import endpoint
from owlproj.api.fields import UNSET, Attributes, Choice, EndUserId, Text
from owlproj.api.inputs import Input, parse
from owlproj.api.manage.base import SUCCESS, ManageViewSet, Success, credentials, header_schemes


class WriteClient(Authenticator):
    schemes = header_schemes("writeClient")

    def authenticate(self, request: Request) -> tuple[Any, None]:
        origin = request._request.META.get("HTTP_ORIGIN", "")
        return authenticate_write_client(*credentials(request), origin), None


class TrackPayload(Input):
    name = Text(max_length=80)
    properties = Attributes(required=False, allow_null=True)
    profileId = EndUserId(source="user_id", **UNSET)


class IdentifyPayload(Input):
    profileId = EndUserId(source="user_id")
    firstName = Text(max_length=NAME_LENGTH, **UNSET)
    lastName = Text(max_length=NAME_LENGTH, **UNSET)
    email = Text(max_length=NAME_LENGTH, **UNSET)
    avatar = Text(max_length=URL_LENGTH, **UNSET)
    properties = Attributes(required=False, allow_null=True)


class TrackIn(Input):
    type = Choice(["track"])
    payload = TrackPayload()


class IdentifyIn(Input):
    type = Choice(["identify"])
    payload = IdentifyPayload()


_TYPES: dict[str, tuple[Any, Any]] = {
    "track": (TrackIn, track.track),
    "identify": (IdentifyIn, track.identify),
}


class AnyType(Input):
    type = Text(max_length=80)
    payload = serializers.JSONField(required=False)  # checked once the type is known


class TrackViewSet(ManageViewSet):
    authentication_classes = [WriteClient]
    rate = "intake"
    mends_text = True

    @endpoint(
        "Track an event or identify a profile",
        body=AnyType,
        documented_body=PolymorphicProxySerializer("ManageTracking", [TrackIn, IdentifyIn], None),
        answer=Success,
        creates=True,
    )
    def track(self, body: dict[str, Any]) -> Any:
        if body["type"] not in _TYPES:
            raise DomainError(f"Unsupported type: {body['type']}. Use track or identify.")
        kind, handle = _TYPES[body["type"]]
        handle(actor=self.actor, **parse(kind, body)["payload"])
        return SUCCESS
