"""Serializers for what goes out. Each both documents an answer and renders it.

DRF calls several methods for every field of every row. Here a serializer is read once and becomes
one plain function, and orjson formats the values. A field that is neither required nor nullable is
left out when it is None.
"""

from collections.abc import Callable, Mapping
from typing import Any

from django.db import models
from rest_framework import serializers

from owlproj.api.inputs import FromModel

Render = Callable[[Any], Any]


class Shape(serializers.Serializer[Any]):
    pass


class ModelShape(FromModel):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.BigIntegerField: serializers.IntegerField,
        models.EmailField: serializers.CharField,
    }

    def build_standard_field(self, field_name: str, model_field: Any) -> tuple[Any, Any]:
        """An answer always has the field, and input limits say nothing about it."""
        kind, options = super().build_standard_field(field_name, model_field)
        kept = {"choices": options["choices"]} if "choices" in options else {}
        return kind, {**kept, "allow_null": model_field.null}


_renderers: dict[type, Render] = {}


def renderer(shape: type[serializers.BaseSerializer[Any]]) -> Render:
    return _renderers.get(shape) or _renderers.setdefault(shape, _compile(shape()))


def _compile(shape: Any) -> Render:
    if isinstance(shape, serializers.ListSerializer):
        render_one = _compile(shape.child)
        return lambda rows: list(map(render_one, rows))
    fields = dict(shape.fields)
    # Written out as source, as dataclasses do: the interpreter builds a literal fastest.
    items = ", ".join(f"{name!r}: row.{field.source}" for name, field in fields.items())
    from_object = eval(f"lambda row: {{{items}}}")
    nested = [
        (name, _compile(field))
        for name, field in fields.items()
        if isinstance(field, serializers.BaseSerializer)
    ]
    optional = [name for name, field in fields.items() if not (field.required or field.allow_null)]

    def render(row: Any) -> dict[str, Any]:
        data = _from_mapping(row, fields) if type(row) is dict else from_object(row)
        for name, render_nested in nested:
            if data.get(name) is not None:
                data[name] = render_nested(data[name])
        for name in optional:
            if data.get(name) is None:
                data.pop(name, None)
        return data

    return render


def _from_mapping(row: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: row[field.source]
        for name, field in fields.items()
        if field.required or field.source in row
    }
