"""Filters that several lists use."""

from datetime import datetime
from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.utils import timezone

from core.times import parse_age, parse_time


class Search(django_filters.CharFilter):
    def __init__(self, *names: str) -> None:
        super().__init__(help_text=f"Text in {' or '.join(names)}, in any case.")
        self.names = names

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        matches = [(f"{name}__icontains", value) for name in self.names]
        return rows.filter(Q(*matches, _connector=Q.OR)) if value else rows


class _MomentField(forms.Field):
    def to_python(self, value: Any) -> datetime | None:
        if not value:
            return None
        try:
            return timezone.now() - parse_age(value) if value[-1].islower() else parse_time(value)
        except (ValueError, OverflowError):
            raise forms.ValidationError("Must be an ISO 8601 time or an age such as 7d.") from None


class Moment(django_filters.CharFilter):
    field_class = _MomentField

    def __init__(self, lookup: str) -> None:
        super().__init__("timestamp", lookup, help_text="An ISO 8601 time, or an age such as 7d.")


class TimeRange(django_filters.FilterSet):
    since = Moment("gte")
    until = Moment("lte")


class DataMode(django_filters.ChoiceFilter):
    def __init__(self) -> None:
        modes = [(mode, mode) for mode in ("production", "development", "all")]
        super().__init__("is_dev", choices=modes, help_text="`production` by default.")

    def filter(self, rows: QuerySet[Any], value: str) -> QuerySet[Any]:
        return rows if value == "all" else rows.filter(is_dev=value == "development")
