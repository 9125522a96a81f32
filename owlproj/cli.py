"""The `owlproj` command, which is also `manage.py`."""

import os
import sys

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError, ProgrammingError


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "owlproj.settings")
    try:
        settings.INSTALLED_APPS  # noqa: B018 - load now, so a bad value is one line
    except ImproperlyConfigured as error:
        sys.exit(f"Error: {error}")
    try:
        execute_from_command_line(sys.argv)
    except KeyboardInterrupt:
        sys.exit(130)
    except (OperationalError, ProgrammingError) as error:
        if "--traceback" in sys.argv:
            raise
        reason = str(error).partition("\n")[0]
        sys.exit(
            f"Error: cannot use the database: {reason}. "
            "Check DATABASE_URL or OWLPROJ_DATA_DIR, and that it has been migrated."
        )
