"""Reading and writing times."""

import re
from datetime import UTC, datetime, timedelta

import orjson

_AGE = re.compile(r"(\d{1,5})([smhdw])", re.A)
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def format_time(moment: datetime) -> str:
    """A UTC time with milliseconds and `Z`."""
    if moment.microsecond:  # orjson is much faster at this, but leaves out a zero fraction
        return orjson.dumps(moment)[1:24].decode() + "Z"
    return moment.isoformat("T", "milliseconds")[:23] + "Z"


def parse_time(text: str) -> datetime:
    """An ISO 8601 time, taken as UTC if it names no zone."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError("Must be an ISO 8601 time, such as 2026-01-31T12:00:00Z.") from None


def parse_age(text: str) -> timedelta:
    match = _AGE.fullmatch(text)
    if match is None:
        raise ValueError("Must be an age such as 30m, 12h, 7d or 2w.")
    return timedelta(**{_UNITS[match[2]]: int(match[1])})
