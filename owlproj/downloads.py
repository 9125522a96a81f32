"""Files that the APIs, the console and the admin all hand out."""

from typing import Any

from django.http import HttpResponse

from core.documents import dump_yaml


def yaml_download(name: str, document: Any) -> HttpResponse:
    headers = {"Content-Disposition": f'attachment; filename="{name}.yaml"'}
    return HttpResponse(dump_yaml(document), "application/yaml; charset=utf-8", headers=headers)
