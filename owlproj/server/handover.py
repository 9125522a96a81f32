"""What the front and the application tell each other, through keys of the WSGI environ.

Under another server the front's keys are absent, and the application's are ignored.
"""

from typing import IO, Any, cast

from django.http import HttpRequest

#: From the front: when the request was whole, by `time.monotonic`.
ARRIVED = "owlproj.arrived"
#: From the front: an error to answer with, in the route's own shape, touching no database.
REFUSAL = "owlproj.refusal"
#: From the front: a large body has not been read yet.
UNREAD = "owlproj.unread"
#: From the front: why a large body did not arrive.
UPLOAD_FAILURE = "owlproj.upload_failure"
#: From the application: whose turns this credential should take from now on.
TENANT = "owlproj.tenant"


class BodyWanted(BaseException):
    """Ends a run of the request. The front reads the body to a file, and runs it again."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes


def large_body(request: HttpRequest, most_bytes: int) -> IO[bytes]:
    """The body as a stream, which may be longer or shorter than expected.

    Call it once the caller is known, and outside a transaction.
    """
    meta: dict[str, Any] = request.META
    if failure := meta.get(UPLOAD_FAILURE):
        raise failure
    if meta.get(UNREAD):
        raise BodyWanted(most_bytes)
    return cast(IO[bytes], request)
