"""What to tell the caller about an exception that is not the domain's."""

import logging

from django.core.exceptions import DisallowedHost, TooManyFieldsSent
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest

from core import errors

logger = logging.getLogger("owlproj.api")

_DEADLOCK = "40P01"


def as_domain_error(error: Exception, request: HttpRequest) -> errors.DomainError:
    if isinstance(error, errors.DomainError):
        return error
    if isinstance(error, DisallowedHost):
        return errors.DomainError("The Host header does not match OWLPROJ_PUBLIC_URL")
    if isinstance(error, TooManyFieldsSent):
        return errors.DomainError("Too many parameters")
    if getattr(error.__cause__, "sqlstate", None) == _DEADLOCK:
        return errors.Conflict("Another request was changing the same thing; try again")
    if isinstance(error, OperationalError | InterfaceError):
        logger.warning("The database is unavailable: %r", error)
        return errors.Unavailable("The database is unavailable")
    request_id = request.META.get("HTTP_X_REQUEST_ID")
    logger.error("Request %s failed", request_id, exc_info=error)
    return errors.Unexpected(f"Internal error in request {request_id}")
