from django.urls import URLPattern, re_path, register_converter
from django.urls.converters import UUIDConverter
from rest_framework.routers import SimpleRouter

from owlproj.api.fields import ID_PATTERN
from owlproj.api.viewsets import DoorViewSet


class IdConverter(UUIDConverter):
    regex = ID_PATTERN


register_converter(IdConverter, "id")


def routes(viewsets: dict[str, type[DoorViewSet]]) -> list[URLPattern]:
    """Paths have no trailing slash here: `EdgeMiddleware` takes it off the request."""
    router = SimpleRouter(trailing_slash=False, use_regex_path=False)
    for prefix, viewset in viewsets.items():
        router.register(prefix, viewset, basename=f"{viewset.door}-{viewset.__name__}")
    return router.urls  # type: ignore[return-value]


def anything_else(pattern: str, door: type[DoorViewSet]) -> URLPattern:
    """A 404 in the door's own shape."""
    methods = dict.fromkeys(door.http_method_names, "no_such_route")
    return re_path(pattern, door.as_view(methods, schema=None))  # type: ignore[arg-type]
