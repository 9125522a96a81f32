"""What a service raises. Each door gives these its own shape."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class DomainError(Exception):
    """A request that breaks a rule. Subclasses say what kind of rule."""

    status = 400
    code = "bad_request"

    def __init__(self, message: str, code: str | None = None, **extra: Any) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.extra = extra


class Problem(NamedTuple):
    path: tuple[str | int, ...]
    message: str
    rule: str = "invalid"

    @property
    def field(self) -> str:
        return ".".join(map(str, self.path))

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.path else self.message


class Invalid(DomainError):
    """Fields with wrong values."""

    code = "validation_error"

    def __init__(self, problems: Sequence[Problem], most: int = 20) -> None:
        # A body of a thousand bad items needs no answer of a thousand lines.
        self.problems = problems[:most]
        super().__init__("; ".join(map(str, self.problems)))

    @classmethod
    def field(cls, name: str, message: str, rule: str = "invalid") -> "Invalid":
        return cls([Problem((name,), message, rule)])


class Unauthenticated(DomainError):
    status, code = 401, "unauthorized"


class Forbidden(DomainError):
    status, code = 403, "forbidden"


class WrongCaller(Forbidden):
    """This credential could not do it in any team."""


class NotFound(DomainError):
    status, code = 404, "not_found"


class MethodNotAllowed(DomainError):
    status, code = 405, "method_not_allowed"


class CutOff(DomainError):
    code = "incomplete_body"

    def __init__(self) -> None:
        super().__init__("The body was cut off, or its chunks are malformed or have trailers")


class TimedOut(DomainError):
    status, code = 408, "request_timeout"


class Conflict(DomainError):
    status, code = 409, "conflict"


class Gone(DomainError):
    status, code = 410, "gone"


class Stale(DomainError):
    status, code = 412, "precondition_failed"


class TooLarge(DomainError):
    status, code = 413, "payload_too_large"


class UnsupportedMedia(DomainError):
    status, code = 415, "unsupported_media_type"


class KeyReused(DomainError):
    status, code = 422, "idempotency_key_reused"


class RateLimited(DomainError):
    status, code = 429, "rate_limited"

    def __init__(self, message: str, retry_after: int, **extra: Any) -> None:
        super().__init__(message, **extra)
        self.retry_after = retry_after


class Unexpected(DomainError):
    status, code = 500, "internal_error"


class Unavailable(DomainError):
    status, code = 503, "unavailable"
    retry_after = 1
