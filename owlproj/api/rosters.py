"""What the two routes that invite a whole list share."""

from rest_framework import serializers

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


takes_a_list = endpoint(
    "Invite everyone in a CSV or XLSX file, or a pasted list",
    query=DryRun,
    takes_file=True,
    strict=True,
    answer=RowOutcome,
    many=True,
    wrap="rows",
)
