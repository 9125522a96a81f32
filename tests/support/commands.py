"""Running `manage.py` as a process."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MANAGE = (sys.executable, str(ROOT / "manage.py"))
#: Seconds. It only keeps a failing test from hanging, so it allows for a very slow machine.
PATIENCE = 300


def environment(**overrides):
    inherited = {
        name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"
    }
    return inherited | {name: str(value) for name, value in overrides.items()}


def manage(*args, check=True, **env):
    result = subprocess.run(
        [*MANAGE, *args], env=environment(**env), capture_output=True, text=True, timeout=PATIENCE
    )
    assert not check or result.returncode == 0, result.stderr
    return result
