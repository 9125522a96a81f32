"""The data directory: the SQLite file and the keys made on first start, for the owner only."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.core.exceptions import ImproperlyConfigured

DATABASE_FILE = "owlproj.sqlite3"
SECRET_KEY_FILE = "secret.key"
OIDC_KEY_FILE = "oidc.pem"


def ensure_file(path: Path, content: Callable[[], str] = str) -> Path:
    """Make the file unless it exists. Processes that start together end up with the same one."""
    try:
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
                draft.write(content())
                draft.flush()
                os.fsync(draft.fileno())
                with suppress(FileExistsError):
                    os.link(draft.name, path)
    except OSError as error:
        message = f"OWLPROJ_DATA_DIR: cannot write {path}: {error.strerror}"
        raise ImproperlyConfigured(message) from None
    return path


def secret_key(directory: Path) -> str:
    path = ensure_file(directory / SECRET_KEY_FILE, lambda: secrets.token_urlsafe(50))
    return path.read_text().strip()


def oidc_key(directory: Path) -> str:
    return ensure_file(directory / OIDC_KEY_FILE, _new_rsa_key).read_text()


def read_rsa_key(path: str) -> str:
    if not path:
        return ""
    pem = Path(path).expanduser().read_bytes()
    with suppress(ValueError, TypeError):
        if isinstance(serialization.load_pem_private_key(pem, None), rsa.RSAPrivateKey):
            return pem.decode()
    raise ValueError("expected a PEM file holding an unencrypted RSA private key")


def _new_rsa_key() -> str:
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()
