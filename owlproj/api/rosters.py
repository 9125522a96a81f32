"""What the two routes that invite a whole list share."""

from rest_framework import serializers

from accounts.rights import Right
from accounts.services.bulk_invitations import OUTCOMES
from owlproj.api.endpoints import endpoint
from owlproj.api.inputs import DryRun
from owlproj.api.shapes import Shape


class RowOutcome(Shape):
    line = serializers.IntegerField()
    email = serializers.CharField()
    role = serializers.CharField()
    outcome = serializers.ChoiceField(OUTCOMES)
    message = serializers.CharField(required=False)


def takes_a_list(who: Right) -> endpoint:
    return endpoint(
        "Invite everyone in a CSV or XLSX file, or a pasted list",
        who,
        query=DryRun,
        takes_file=True,
        strict=True,
        answer=RowOutcome,
        many=True,
        wrap="rows",
    )
