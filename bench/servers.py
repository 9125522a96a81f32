"""Scratch installations, and the servers that run on them."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psutil
import psycopg
import requests

ROOT = Path(__file__).resolve().parent.parent
MANAGE = [sys.executable, str(ROOT / "manage.py")]


@dataclass
class Server:
    url: str
    process: "subprocess.Popen[bytes]"

    def largest_process_mb(self) -> float:
        parent = psutil.Process(self.process.pid)
        return float(max(p.memory_info().rss for p in [parent, *parent.children(True)]) / 1e6)


@dataclass
class Installation:
    env: dict[str, str]
    directory: Path

    def seed(self, step: str, *arguments: object) -> Any:
        """Run one of `bench.seed`'s steps here, and return what it returns."""
        command = [sys.executable, "-m", "bench.seed", step, json.dumps(arguments)]
        return json.loads(subprocess.check_output(command, env=self.env, cwd=ROOT))

    def owlproj(self, *options: str, **env: str) -> Any:
        port = _free_port()
        return self._serving([*MANAGE, "serve", "--port", str(port), *options], port, env)

    def baseline(self) -> Any:
        port = _free_port()
        command = [sys.executable, "-m", "gunicorn", "--workers=3", f"--bind=127.0.0.1:{port}"]
        env = {"DJANGO_SETTINGS_MODULE": "bench.baseline.settings"}
        return self._serving([*command, "django.core.wsgi:get_wsgi_application()"], port, env)

    @contextmanager
    def _serving(self, command: list[str], port: int, env: dict[str, str]) -> Iterator[Server]:
        log_path = self.directory / f"{port}.log"
        with log_path.open("w") as log:
            process = subprocess.Popen(
                command, env=self.env | env, cwd=ROOT, stdout=log, stderr=log
            )
        server = Server(f"http://127.0.0.1:{port}", process)
        try:
            while process.poll() is None:
                with suppress(requests.ConnectionError):
                    requests.get(f"{server.url}/v1/projects", timeout=60)
                    break
                time.sleep(0.2)
            else:
                sys.exit(log_path.read_text())
            yield server
        finally:
            process.terminate()
            process.wait()


@contextmanager
def installation(postgres: str | None) -> Iterator[Installation]:
    """A migrated, empty installation: on that PostgreSQL server, or on SQLite."""
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        env = {name: value for name, value in os.environ.items() if "OWLPROJ" not in name}
        env |= {"OWLPROJ_DATA_DIR": str(directory), "OWLPROJ_ENV_FILE": os.devnull}
        env |= {"OWLPROJ_RATE_LIMITS": "off", "DATABASE_URL": "", "REDIS_URL": "", "EMAIL_URL": ""}
        if postgres:
            name = f"owlproj_bench_{uuid.uuid4().hex}"
            admin = stack.enter_context(psycopg.connect(postgres, autocommit=True))
            admin.execute(f"CREATE DATABASE {name}")
            stack.callback(admin.execute, f"DROP DATABASE {name} WITH (FORCE)")
            env["DATABASE_URL"] = urlsplit(postgres)._replace(path=f"/{name}").geturl()
        subprocess.run([*MANAGE, "migrate", "-v0"], env=env, check=True)
        yield Installation(env, directory)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
