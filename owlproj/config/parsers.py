"""One parser for each kind of setting. Each raises ValueError saying what it expects."""

import re
from collections.abc import Callable
from email.utils import parseaddr
from typing import Any
from urllib.parse import SplitResult, urlsplit

import environ
from django.core.validators import EmailValidator


def choice(*options: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in options:
            raise ValueError(f"expected {' or '.join(options)}")
        return text.lower()

    return parse


def switch(text: str) -> bool:
    if text.lower() in ("on", "true", "yes", "1"):
        return True
    if text.lower() in ("off", "false", "no", "0"):
        return False
    raise ValueError("expected on or off")


def count(text: str) -> int:
    if not text.isdecimal():
        raise ValueError("expected a whole number, 0 or more")
    return int(text)


def seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,4}(\.\d+)?", text, re.A) or float(text) < 0.1:
        raise ValueError("expected a number of seconds, from 0.1 to 9999")
    return float(text)


def token(text: str) -> str:
    if not re.fullmatch(r"[!-~]*", text):
        raise ValueError("expected ASCII with no spaces, as it goes in a header")
    return text


def rate(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9]\d{0,8})/([1-9]\d{0,6})", text)
    if match is None:
        raise ValueError("expected requests/seconds, such as 20/10")
    return int(match[1]), int(match[2])


def email(text: str) -> str:
    EmailValidator()(text)
    return text.lower()


def sender(text: str) -> str:
    email(parseaddr(text)[1])
    return text


def _url(text: str, schemes: tuple[str, ...], example: str) -> SplitResult:
    try:
        url = urlsplit(text)
        url.port  # noqa: B018 - raises on a bad port
    except ValueError:
        url = urlsplit("")
    if url.scheme not in schemes:
        raise ValueError(f"expected a URL such as {example}")
    return url


def origin(text: str) -> str:
    url = _url(text.lower(), ("http", "https"), "https://owl.example.com")
    if not url.hostname or url.path.strip("/") or url.query or url.fragment or url.username:
        raise ValueError("expected a scheme and a host with no path, such as https://example.com")
    default_port = ":443" if url.scheme == "https" else ":80"
    return f"{url.scheme}://{url.netloc.removesuffix(default_port)}"


def origins(text: str) -> list[str]:
    return [origin(item) for item in text.replace(",", " ").split()]


def database(text: str) -> dict[str, Any]:
    if not text:
        return {}
    _url(text, ("postgres", "postgresql", "sqlite"), "postgres://user:password@host/name")
    config: dict[str, Any] = environ.Env.db_url_config(text)
    if config.get("NAME") in (None, "", ":memory:"):
        raise ValueError("expected the URL to name a database")
    return config


def redis(text: str) -> str:
    if text:
        _url(text, ("redis", "rediss", "unix"), "redis://host:6379/0")
    return text


def mail(text: str) -> dict[str, Any]:
    url = _url(text, ("smtp", "smtps", "smtp+tls", "smtp+ssl", "consolemail"), "smtp://host:25")
    if url.scheme != "consolemail" and not url.hostname:
        raise ValueError("expected the URL to name a host")
    config: dict[str, Any] = environ.Env.email_url_config(text)
    usual_port = 587 if config.get("EMAIL_USE_TLS") else 465 if config.get("EMAIL_USE_SSL") else 25
    return config | {"EMAIL_PORT": url.port or usual_port}
