from typing import Any
from uuid import UUID

from django_filters import FilterSet
from rest_framework import serializers

from owlproj.api.endpoints import endpoint
from owlproj.api.filters import Search
from owlproj.api.inputs import ModelInput, Paging
from owlproj.api.membership.base import MembershipViewSet
from owlproj.api.shapes import ModelShape
from projects.models import OAuthClient
from projects.services import oauth_clients


class ClientIn(ModelInput):
    class Meta:
        model = OAuthClient
        fields = ["name", "redirect_uri"]
        extra_kwargs = {"redirect_uri": {"source": "redirect_uris"}}


class ClientOut(ModelShape):
    client_secret = serializers.CharField(source="new_secret", required=False)
    redirect_uri = serializers.CharField(source="redirect_uris")

    class Meta:
        model = OAuthClient
        fields = ["id", "client_id", "client_secret", "name", "redirect_uri", "created_at"]


class ClientFilters(FilterSet):
    search = Search("name")


class ClientViewSet(MembershipViewSet):
    @endpoint(
        "List OAuth clients", query=Paging, filters=ClientFilters, answer=ClientOut, many=True
    )
    def list(self, slug: str, query: dict[str, Any]) -> Any:
        rows = oauth_clients.clients_of(actor=self.actor, project=slug)
        return self.whole_or_page(self.filtered(rows), query)

    @endpoint("Create an OAuth client", body=ClientIn, answer=ClientOut, status=201)
    def create(self, slug: str, body: dict[str, Any]) -> OAuthClient:
        return oauth_clients.create_client(actor=self.actor, project=slug, **body)

    @endpoint("Delete an OAuth client and end its tokens", status=204)
    def destroy(self, slug: str, pk: UUID) -> None:
        oauth_clients.delete_client(actor=self.actor, project=slug, client_id=pk)
