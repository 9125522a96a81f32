from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django_filters import FilterSet
from rest_framework import serializers

from apps.models import AppUser
from apps.selectors.app_users import users_of_app, users_of_project
from owlproj.api.endpoints import endpoint
from owlproj.api.fields import TextList, TextMap
from owlproj.api.filters import DataMode, Flag, Search
from owlproj.api.inputs import Paging
from owlproj.api.shapes import ModelShape, Shape
from owlproj.api.v1.base import V1ViewSet
from owlproj.api.viewsets import walk_of


class AppUserFilters(FilterSet):
    search = Search("user_id")
    is_anonymous = Flag()
    data_mode = DataMode()


class SightingOut(Shape):
    app_id = serializers.UUIDField()
    app_name = serializers.CharField(source="app.name")
    first_seen_at = serializers.DateTimeField()
    last_seen_at = serializers.DateTimeField()


class AppUserOut(ModelShape):
    project_id = serializers.UUIDField()
    app_id = serializers.UUIDField(allow_null=True)
    claimed_from = TextList(allow_null=True)
    properties = TextMap()
    apps = SightingOut(many=True, source="seen_in")

    class Meta:
        model = AppUser
        fields = [
            *("id", "project_id", "app_id", "user_id", "is_anonymous", "claimed_from"),
            *("first_seen_at", "last_seen_at", "properties", "is_dev", "last_app_version"),
            *(
                "last_sdk_name",
                "last_sdk_version",
                "last_locale",
                "last_preferred_language",
                "apps",
            ),
        ]


_list_users = endpoint(
    "List app users, most recently seen first",
    query=Paging,
    filters=AppUserFilters,
    answer=AppUserOut,
    many=True,
    wrap="users",
)


def _page(view: V1ViewSet, users: QuerySet[AppUser], query: dict[str, Any]) -> Any:
    return walk_of(query, "last_seen_at", newest_first=True).page(view.filtered(users))


class AppUserViewSet(V1ViewSet):
    @_list_users
    def list(self, app_id: UUID, query: dict[str, Any]) -> Any:
        return _page(self, users_of_app(actor=self.actor, app_id=app_id), query)


class ProjectUserViewSet(V1ViewSet):
    @_list_users
    def list(self, project_id: UUID, query: dict[str, Any]) -> Any:
        return _page(self, users_of_project(actor=self.actor, project_id=project_id), query)
