"""Reading settings from the environment and a `.env` file."""

import io
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import environ
from django.core.exceptions import ImproperlyConfigured, ValidationError

from core.encoding import decode_text

T = TypeVar("T")
_ASSIGNMENT = re.compile(r"""(?:export\s+)?(\w+)\s*=\s*("[^"]*"|'[^']*'|.*?)(?:\s+#.*)?""", re.A)


def load_dotenv(path: Path) -> None:
    """Add the file's variables to the environment. Those already set win."""
    try:
        text = decode_text(path.read_bytes())
    except (OSError, ValueError) as error:
        raise ImproperlyConfigured(f"{path}: {error}") from None
    lines = []
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if not line or line.startswith("#"):
            continue
        # django-environ skips a line it cannot read, which would drop a setting in silence.
        match = _ASSIGNMENT.fullmatch(line)
        if match is None:
            raise ImproperlyConfigured(f"{path}, line {number}: expected NAME=value")
        lines.append(f"{match[1]}={match[2]}")
    try:
        environ.Env.read_env(io.StringIO("\n".join(lines)))
    except UnicodeEncodeError:
        raise ImproperlyConfigured(f"{path}: text beyond ASCII needs a UTF-8 locale") from None


def read(name: str, parse: Callable[[str], T], default: str = "") -> T:
    """The parsed variable. An empty one counts as unset; the error never repeats its value."""
    try:
        return parse(os.environ.get(name, "").strip() or default)
    except (ValueError, OSError, ImproperlyConfigured) as error:
        raise ImproperlyConfigured(f"{name}: {error}") from None
    except ValidationError as error:
        raise ImproperlyConfigured(f"{name}: {error.messages[0]}") from None
