"""What hangs from a model, read from its foreign keys."""

from typing import Any, NamedTuple

from django.apps import apps
from django.db import models

from core.models import SoftDeleteModel


class Dependant(NamedTuple):
    model: type[models.Model]
    #: The lookup that leads from `model` to the ancestor.
    path: str

    def of(self, ancestor_id: Any) -> models.QuerySet[Any]:
        return self.model._base_manager.filter(**{self.path: ancestor_id})


def _keys_to(model: type[models.Model]) -> list[Any]:
    fields: Any = model._meta.get_fields(include_hidden=True)
    return [f for f in fields if isinstance(f, models.ManyToOneRel)]


def descendants(model: type[models.Model]) -> tuple[Dependant, ...]:
    """Everything that cascades from the model, children before their parents."""
    found: list[Dependant] = []
    for key in _keys_to(model):
        if key.on_delete is models.CASCADE:
            name = key.field.name
            found += [Dependant(m, f"{path}__{name}") for m, path in descendants(key.related_model)]
            found.append(Dependant(key.related_model, name))
    return tuple(found)


def soft_descendants(model: type[models.Model]) -> list[Dependant]:
    return [child for child in descendants(model) if issubclass(child.model, SoftDeleteModel)]


def loose_dependants(model: type[models.Model]) -> tuple[Dependant, ...]:
    return tuple(
        Dependant(key.related_model, key.field.name)
        for key in _keys_to(model)
        if key.on_delete is models.DO_NOTHING
    )


def soft_models() -> list[type[SoftDeleteModel]]:
    return [model for model in apps.get_models() if issubclass(model, SoftDeleteModel)]
