"""Small pieces of admin HTML."""

from typing import Any

from django.db.models import Model
from django.urls import reverse
from django.utils.html import format_html


def admin_url(target: Model | type[Model], view: str | None = None, **query: Any) -> str:
    """A row's page, or a model's list."""
    name = f"admin:{target._meta.app_label}_{target._meta.model_name}"
    if isinstance(target, Model):
        return reverse(f"{name}_{view or 'change'}", args=[target.pk])
    return reverse(f"{name}_{view or 'changelist'}", query=query)


def link(row: Model, text: Any = None) -> str:
    return format_html('<a class="owl-link" href="{}">{}</a>', admin_url(row), text or row)


def badge(text: str, tone: str = "plain") -> str:
    return format_html('<span class="owl-badge owl-{}">{}</span>', tone, text)


def swatch(color: str) -> str:
    return format_html('<span class="owl-swatch" style="background:{}"></span>', color)


def code(text: str) -> str:
    return format_html('<code class="owl-code">{}</code>', text)
