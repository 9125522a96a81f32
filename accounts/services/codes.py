"""Signing in, and up, with a mailed code."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from accounts.models import SignInCode, User
from accounts.services.invitations import is_invited
from accounts.services.sessions import Origin, SignedIn, start_session
from accounts.services.users import create_user, find_user, note_address_proved
from core import rates
from core.addresses import normal_email
from core.db.bulk import upsert
from core.errors import Forbidden, Unauthenticated
from core.mail import queue_mail
from core.secrets import keyed_digest
from core.validation import assign

VALID_MINUTES = 10
TRIES = 5


def send_code(*, email: str, address: str) -> None:
    """Behaves alike whether or not the address has an account or may get one."""
    typed, email = email, normal_email(email)
    assign(SignInCode(), {"email": email})
    rates.enforce("sign_in_requests", address)
    rates.enforce("sign_in_codes", email)
    user = find_user(typed)
    if not (user.is_active if user else _may_sign_up(email)):
        return
    code = f"{secrets.randbelow(1_000_000):06}"
    expires_at = timezone.now() + timedelta(minutes=VALID_MINUTES)
    row = {
        "email": email,
        "code_hash": keyed_digest(f"{email}:{code}"),
        "tries": 0,
        "expires_at": expires_at,
    }
    with transaction.atomic():
        upsert(SignInCode, [row], on=("email",), update=("code_hash", "tries", "expires_at"))
        queue_mail(
            to=email,
            expires_at=expires_at,
            subject=f"Your {settings.SITE_NAME} sign-in code",
            template="code",
            context={"code": code, "minutes": VALID_MINUTES},
        )


def sign_in_with_code(
    *, email: str, code: str, address: str, user_agent: str = ""
) -> tuple[SignedIn, bool]:
    """The session, and whether the user is new."""
    with redeem_code(email=email, code=code, address=address) as (user, is_new):
        return start_session(user, by_code=True, origin=Origin(address, user_agent)), is_new


@contextmanager
def redeem_code(*, email: str, code: str, address: str) -> Iterator[tuple[User, bool]]:
    """Use up the code and yield its user. If the block fails, the code stays usable."""
    rates.enforce("sign_in_requests", address)
    typed, email = email, normal_email(email)
    codes = SignInCode.objects.filter(email=email, tries__lt=TRIES, expires_at__gt=timezone.now())
    with transaction.atomic():
        # The lock makes simultaneous guesses take turns, so five tries are five.
        row = codes.select_for_update().first()
        if row and constant_time_compare(row.code_hash, keyed_digest(f"{email}:{code}")):
            user = find_user(typed)
            if user is None and not _may_sign_up(email):
                raise Forbidden("Sign-up is by invitation only", "signup_closed")
            if user is None or user.is_active:
                row.delete()
                proved = user or create_user(actor=None, email=email)
                note_address_proved(proved.pk)
                yield proved, user is None
                return
        codes.update(tries=F("tries") + 1)
    raise Unauthenticated("Invalid or expired code", "invalid_code")


def _may_sign_up(email: str) -> bool:
    return settings.SIGNUP == "open" or is_invited(email)
