"""A funnel's steps as rows of text boxes, which need no script."""

from typing import Any

from django import forms
from django.template.loader import render_to_string

from projects.models.definitions import MOST_STEPS

_PARTS = ("name", "step_name", "screen_name")


class _Rows(forms.Widget):
    use_fieldset = True

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[Any]:
        typed = zip(*(map(str.strip, data.getlist(f"{name}-{part}")) for part in _PARTS))
        return [
            {"name": title, "event_filter": {k: v for k, v in zip(_PARTS[1:], match) if v}}
            for title, *match in typed
            if title or any(match)
        ]

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> Any:
        steps: list[Any] = [*(value or ()), *[{}] * 3][:MOST_STEPS]
        return render_to_string("console/steps.html", {"name": name, "steps": steps})


class Steps(forms.Field):
    widget = _Rows

    def __init__(self) -> None:
        hint = "Each matches events by a step name, a screen, or both. Saving gives more rows."
        super().__init__(help_text=hint)
