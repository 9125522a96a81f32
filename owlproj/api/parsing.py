"""From a request's bytes to a JSON object, within the limits."""

import json
import zlib
from typing import Any, NoReturn

import orjson
from django.conf import settings
from django.http import HttpRequest

from core import metrics
from core.encoding import decode_text
from core.errors import DomainError, Invalid, Problem, TooLarge, UnsupportedMedia
from core.validation import JSON_DEPTH

MAX_BYTES = settings.DATA_UPLOAD_MAX_MEMORY_SIZE


def read_json(request: HttpRequest) -> dict[str, Any]:
    body = read_body(request)
    if not body:
        return {}
    media_type = request.content_type or "application/json"
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise UnsupportedMedia(f"Content-Type must be application/json, not {media_type[:100]}")
    data = _parse(body)
    if body.count(b"{") + body.count(b"[") > JSON_DEPTH:
        _check_depth(data)
    if not isinstance(data, dict):
        raise Invalid([Problem((), "The body must be a JSON object.", "object")])
    return data


def read_body(request: HttpRequest) -> bytes:
    meta = request.META
    check_declared_size(request)
    body = request.read()
    encoding = meta.get("HTTP_CONTENT_ENCODING", "identity").strip().lower()
    if not body or encoding in ("identity", ""):
        return body
    if encoding not in ("gzip", "x-gzip"):
        raise UnsupportedMedia(f"Content-Encoding must be gzip or absent, not {encoding[:100]}")
    return _gunzip(body)


def check_declared_size(request: HttpRequest) -> None:
    length = request.META.get("CONTENT_LENGTH") or ""
    if length.isdecimal() and int(length) > MAX_BYTES:
        _too_large()


def _too_large() -> NoReturn:
    metrics.refused("body_size")
    raise TooLarge("The request body is over the limit of 1 MiB, before or after gunzip")


def _gunzip(body: bytes) -> bytes:
    stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
    try:
        plain = stream.decompress(body, MAX_BYTES + 1)
    except zlib.error:
        plain = b""
    if len(plain) > MAX_BYTES:
        _too_large()
    if not stream.eof or stream.unused_data:
        raise DomainError("The body is not valid in its gzip encoding", "invalid_encoding")
    return plain


def _parse(body: bytes) -> Any:
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        pass
    # The slow path takes byte-order marks, and leaves a lone surrogate for its field to refuse.
    try:
        text = decode_text(body)
    except ValueError as error:
        raise DomainError(f"The body has an {error}", "invalid_encoding") from None
    try:
        return json.loads(text, parse_constant=_refuse_constant)
    except RecursionError:
        _too_deep()
    except ValueError as error:
        raise DomainError(f"The body is not valid JSON: {error}", "invalid_json") from None


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")


def _check_depth(data: Any) -> None:
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(JSON_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) in (dict, list)
        ]
        if not level:
            return
    _too_deep()


def _too_deep() -> NoReturn:
    raise DomainError(f"JSON nesting is over the limit of {JSON_DEPTH} levels", "invalid_json")
