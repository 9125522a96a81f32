"""A parameter that a route knows takes effect, or is refused. Others are ignored."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from django.http import HttpRequest
from rest_framework import serializers

from core.errors import Invalid
from owlproj.api.fields import CommaSeparated
from owlproj.api.filters import Flag


def is_a_change(request: HttpRequest) -> bool:
    return request.method not in ("GET", "HEAD")


def query_values(
    request: HttpRequest, query: Any, filters: Any, body: Mapping[str, Any], strict: bool
) -> dict[str, Any]:
    """Those that are given, with one value each. One that is in the body counts too."""
    known, values = _known(query, filters), {}
    text = request.META.get("QUERY_STRING", "")
    for name, given in request.GET.lists() if text else ():
        if name not in known:
            if strict:
                raise Invalid.field(name[:100], f"Unknown: use {' or '.join(known)}.", "unknown")
            continue
        if isinstance(known[name], serializers.BooleanField | Flag) and name in text.split("&"):
            given = [each or "true" for each in given]
        # A blank filter is how forms and tools say "any". On a change, it is a mistake.
        if "" in given and (strict or is_a_change(request)):
            raise Invalid.field(name, "Must not be blank.", "blank")
        distinct = list(dict.fromkeys(filter(None, given)))
        if len(distinct) > 1 and not isinstance(known[name], CommaSeparated):
            raise Invalid.field(name, "Must be given only once.", "repeated")
        if distinct:
            values[name] = ",".join(distinct)
    for name, value in body.items():
        if name in known and str(values.setdefault(name, value)).lower() != str(value).lower():
            raise Invalid.field(name, "Differs between the query and the body.", "repeated")
    return values


def refuse_misplaced(request: HttpRequest, body: Any, data: Mapping[str, Any]) -> None:
    """A rotation with its overlap in the query would otherwise end the old key at once."""
    for name in request.GET if request.META.get("QUERY_STRING") else ():
        if name in _known(body, None) and name not in data:
            raise Invalid.field(name, "Belongs in the JSON body, not in the query.", "misplaced")


@cache
def _known(serializer: Any, filters: Any) -> dict[str, Any]:
    return {**(serializer().fields if serializer else {}), **getattr(filters, "base_filters", {})}
