from typing import Any

from rest_framework import serializers

from apps.authentication.keys import verify_key
from apps.models import ApiKey, App
from owlproj.api.endpoints import endpoint
from owlproj.api.fields import Text, TextList
from owlproj.api.inputs import Input
from owlproj.api.shapes import ModelShape, Shape
from owlproj.api.v1.base import TeamRef, V1ViewSet
from owlproj.api.v1.projects import ProjectPolicy


class VerifyIn(Input):
    key = Text(allow_blank=True)
    permission = Text(required=False, allow_null=True)
    bundle_id = Text(required=False, allow_null=True, allow_blank=True)


class VerifiedKey(ModelShape):
    permissions = TextList(source="effective_permissions")

    class Meta:
        model = ApiKey
        fields = ["id", "key_type", "permissions", "expires_at"]


class VerifiedApp(ModelShape):
    class Meta:
        model = App
        fields = ["id", "name", "platform", "bundle_id"]


class Verdict(Shape):
    valid = serializers.BooleanField()
    code = serializers.ChoiceField(
        ["not_found", "expired", "missing_permission", "bundle_mismatch", "2fa_required"],
        required=False,
    )
    key = VerifiedKey(required=False)
    team = TeamRef(required=False)
    project = ProjectPolicy(required=False, allow_null=True)
    app = VerifiedApp(required=False, allow_null=True)


class VerifyViewSet(V1ViewSet):
    @endpoint("Check a key for another service", body=VerifyIn, answer=Verdict, public=True)
    def verify(self, body: dict[str, Any]) -> Any:
        key = verify_key(**body)
        if isinstance(key, ApiKey):
            return {
                "valid": True,
                "key": key,
                "team": key.team,
                "project": key.project,
                "app": key.app,
            }
        if key == "not_found":
            self.count_failed_credential()
        return {"valid": False, "code": key}
