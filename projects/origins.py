"""Matching a browser's Origin against a project's `cors` list."""

from collections.abc import Iterable
from urllib.parse import urlsplit

from core.addresses import ascii_host

_DEFAULT_PORTS = {"http": (80,), "https": (443,), "": (80, 443)}


def origin_allowed(origin: str, allowed: Iterable[str]) -> bool:
    host, port = _host_and_port(origin)
    for entry in allowed:
        if entry == "*":
            return True
        entry_host, entry_port = _host_and_port(entry)
        if not host or port != entry_port:
            continue
        if entry_host.startswith("*."):
            if host.endswith(entry_host[1:]):
                return True
        elif host.removeprefix("www.") == entry_host.removeprefix("www."):
            return True
    return False


def _host_and_port(origin: str) -> tuple[str, int | None]:
    try:
        url = urlsplit(origin if "://" in origin else f"//{origin}")
        port = None if url.port in _DEFAULT_PORTS.get(url.scheme, ()) else url.port
        # Browsers send international names in their ASCII form.
        return ascii_host(url.hostname or ""), port
    except ValueError:
        return "", None
