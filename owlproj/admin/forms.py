from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import Model
from django.forms.fields import InvalidJSONInput
from django.http import HttpRequest
from unfold import widgets

from core.errors import DomainError, Invalid
from core.secrets import digest
from core.validation import JSON_DEPTH, validate_storable
from owlproj.admin.sites import site


def show_refusal(form: forms.BaseForm, error: DomainError) -> None:
    """Put the domain's message on the field that it names, or else on the form."""
    if not isinstance(error, Invalid):
        form.add_error(None, error.message)
        return
    for problem in error.problems:
        name = problem.field if problem.field in form.fields else problem.field.removesuffix("_id")
        if name in form.fields:
            form.add_error(name, problem.message)
        else:
            form.add_error(None, str(problem))


class ServiceForm(forms.ModelForm):
    """Collects values for a service, which does the validating and the saving."""

    refusal: DomainError | None = None

    @property
    def shown(self) -> str:
        """A fingerprint of the values that the page had when it was opened."""
        return self.data.get("shown") or self._fingerprint()

    def _fingerprint(self) -> str:
        values = [self.initial.get(name) for name in self.fields]
        return digest(repr([sorted(map(str, v)) if isinstance(v, list) else v for v in values]))

    def _post_clean(self) -> None:
        # Saving would put the old values back, and with them any access taken away meanwhile.
        if not self.instance._state.adding and self.shown != self._fingerprint():
            self.add_error(None, "Someone changed this after you opened the page. Open it again.")
        if self.refusal:
            show_refusal(self, self.refusal)


def picker(model: type[Model], key: str, **options: Any) -> "forms.ModelChoiceField[Any]":
    """An autocomplete for what that model's foreign key points to."""
    field: Any = model._meta.get_field(key)
    rows = field.related_model._default_manager.all()
    return forms.ModelChoiceField(rows, widget=AutocompleteSelect(field, site), **options)


def narrow_pickers(request: HttpRequest, fields: Mapping[str, forms.Field]) -> None:
    """A posted id must be one that the picker would offer this user."""
    for field in fields.values():
        if isinstance(field, forms.ModelChoiceField):
            rows: Any = field.queryset
            if site.is_registered(rows.model):
                model_admin: Any = site.get_model_admin(rows.model)
                may_view = model_admin.has_view_permission(request)
                field.queryset = model_admin.live(rows) if may_view else rows.none()


def text(**options: Any) -> forms.CharField:
    return forms.CharField(widget=widgets.UnfoldAdminTextInputWidget, **options)


def number(**options: Any) -> forms.IntegerField:
    return forms.IntegerField(widget=widgets.UnfoldAdminIntegerFieldWidget, **options)


def checkboxes(names: Iterable[str] = (), **options: Any) -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        choices=[(name, name) for name in names],
        widget=widgets.UnfoldAdminCheckboxSelectMultipleWidget,
        required=False,
        **options,
    )


class RotationForm(forms.Form):
    overlap_seconds = number(initial=0, help_text="How long the old secret goes on working.")


class StorableJSONField(forms.JSONField):
    def to_python(self, value: Any) -> Any:
        try:
            parsed = super().to_python(value)
        except RecursionError:
            raise forms.ValidationError(f"Must not nest more than {JSON_DEPTH} levels.") from None
        validate_storable(parsed)
        return parsed

    def bound_data(self, data: Any, initial: Any) -> Any:
        return InvalidJSONInput(data or "")  # shown again as it was typed


class Lines(forms.CharField):
    """A list of strings, one on each line."""

    widget = widgets.UnfoldAdminTextareaWidget(attrs={"rows": 3})

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return str(super().clean(value)).split()

    def has_changed(self, initial: Any, data: Any) -> bool:
        return list(initial or ()) != (data or "").split()
