"""Reading settings from the environment and a `.env` file."""

import io
import os
import re
import sys
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

import environ
from django.core.exceptions import ImproperlyConfigured, ValidationError

from core.encoding import decode_text

T = TypeVar("T")
_ASSIGNMENT = re.compile(r"""(?:export\s+)?(\w+)\s*=\s*("[^"]*"|'[^']*'|.*?)(?:\s+#.*)?""", re.A)


#: Every variable that has been read.
known_names: set[str] = set()
# Kubernetes makes these for a service that is called owlproj.
_NOT_OURS = re.compile(r"OWLPROJ_(\w+_)?(PORT(_\d+_\w+)?|SERVICE_(HOST|PORT\w*))")
_WARNED = "_OWLPROJ_WARNED"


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
    known_names.add(name)
    try:
        return parse(os.environ.get(name, "").strip() or default)
    except (ValueError, OSError, ImproperlyConfigured) as error:
        raise ImproperlyConfigured(f"{name}: {error}") from None
    except ValidationError as error:
        raise ImproperlyConfigured(f"{name}: {error.messages[0]}") from None


def warn_of_unknown_names() -> None:
    """Call once all are read. A misspelt setting would leave its default in force in silence."""
    if _WARNED in os.environ:  # by the `serve` that started this process
        return
    for name in sorted(os.environ.keys() - known_names):
        is_ours = name.upper().startswith("OWLPROJ_")
        if _NOT_OURS.fullmatch(name):
            continue
        bare = {known.removeprefix("OWLPROJ_"): known for known in known_names}
        if is_ours:
            close = [bare[each] for each in get_close_matches(name.upper()[8:], bare, 1)]
        else:
            close = get_close_matches(name.upper(), known_names, 1, cutoff=0.92)
        if is_ours or close:
            hint = f" Did you mean {close[0]}?" if close else ""
            print(
                f"Warning: {name} is not a setting of Owlproj, and is ignored.{hint}",
                file=sys.stderr,
            )
            os.environ[_WARNED] = "yes"
