"""What trusted proxies say about a request."""

from collections.abc import Mapping
from ipaddress import ip_address
from typing import Any

from django.conf import settings


def client_address(meta: Mapping[str, Any]) -> str:
    if proxies := settings.TRUSTED_PROXIES:
        # Each proxy appends what it saw. Anything further left is the caller's own claim.
        hop = meta.get("HTTP_X_FORWARDED_FOR", "").split(",")[-proxies:][0]
        try:
            return str(ip_address(hop.strip().partition("%")[0]))
        except ValueError:
            pass  # not through the proxy: the peer's address stands
    return str(meta["REMOTE_ADDR"])


def forwarded_scheme(meta: Mapping[str, Any]) -> str | None:
    scheme = meta.get("HTTP_X_FORWARDED_PROTO", "").rpartition(",")[2].strip()
    return scheme if settings.TRUSTED_PROXIES == 1 and scheme in ("http", "https") else None
