"""Where attachments are kept. Both kinds of storage fail with OSError."""

import logging
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from django.core.files.storage import FileSystemStorage, Storage, storages

logger = logging.getLogger("owlproj.storage")


def storage() -> Storage:
    return storages["attachments"]


def remove_files(names: Iterable[str]) -> None:
    """What cannot be removed now has no row, so the upkeep will come upon it."""
    try:
        for name in names:
            storage().delete(name)
    except OSError as error:
        logger.warning("Files cannot be removed just now: %r", error)


class DiskStorage(FileSystemStorage):
    """A name has only one content, so two writers of it do each other no harm."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: IO[bytes]) -> str:
        path = Path(self.path(name))
        Path(self.location).mkdir(mode=0o700, parents=True, exist_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            shutil.copyfileobj(content, file)
            file.flush()
            os.fsync(file.fileno())
        directory = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(directory)  # the row that vouches for the file survives a power cut too
        finally:
            os.close(directory)
        return name
