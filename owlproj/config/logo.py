import os
from pathlib import Path
from typing import NamedTuple

_LARGEST = 512 * 1024
_BEGINNINGS = {
    b"\x89PNG": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF8": "image/gif",
    b"RIFF": "image/webp",
}


class Logo(NamedTuple):
    content: bytes
    media_type: str


def read_logo(path: str) -> Logo | None:
    """Its kind is told from its bytes, whatever the file is called."""
    if not path:
        return None
    with Path(os.path.expanduser(path)).open("rb") as file:
        content = file.read(_LARGEST + 1)
    kind = next((kind for start, kind in _BEGINNINGS.items() if content.startswith(start)), None)
    if not kind and b"<svg" in content.replace(b"\0", b""):  # it may be in UTF-16
        kind = "image/svg+xml"
    if not kind or len(content) > _LARGEST:
        raise ValueError("expected a PNG, JPEG, GIF, WebP or SVG file of at most 512 KiB")
    return Logo(content, kind)
