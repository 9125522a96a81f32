import hashlib
import uuid
from urllib.parse import urlsplit

RESERVE = "/v1/ingest/attachment"


def described(content=b"a crash", **values):
    return {
        "client_event_id": str(uuid.uuid4()),
        "original_filename": "crash.log",
        "content_type": "text/plain",
        "size_bytes": len(content),
        "sha256": hashlib.sha256(content).hexdigest(),
        **values,
    }


def local(url):
    return urlsplit(url)._replace(scheme="", netloc="").geturl()


def put(sdk, reserved, content=b"a crash", expect=200):
    path = local(reserved["upload_url"])
    return sdk.call("PUT", path, content, expect, content_type="application/octet-stream")


def attach(sdk, content=b"a crash", **values):
    done = put(sdk, sdk.create(RESERVE, described(content, **values)), content)
    return done | {"at": f"/v1/attachments/{done['attachment_id']}"}
