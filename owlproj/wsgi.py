import os
import re
from typing import Any

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "owlproj.settings")
_django = get_wsgi_application()

_PARAMETER = re.compile(r";(?!\s*boundary=)[^;]*")


def application(environ: dict[str, Any], start_response: Any) -> Any:
    # Django decodes with whatever codec a parameter names, and fails before any middleware runs.
    if ";" in environ.get("CONTENT_TYPE", ""):
        environ["CONTENT_TYPE"] = _PARAMETER.sub("", environ["CONTENT_TYPE"])
    return _django(environ, start_response)
