"""Real Owlproj processes on loopback."""

import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psycopg
import requests

from tests.support.commands import MANAGE, PATIENCE, environment, manage
from tests.support.databases import sqlite_directory

ADMIN = {"OWLPROJ_ADMIN_EMAIL": "admin@example.com", "OWLPROJ_ADMIN_PASSWORD": "correct horse 9"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=60):
    """The condition's first true value. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while True:
        with suppress(requests.ConnectionError, ConnectionError):
            if value := condition():
                return value
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Http(requests.Session):
    def __init__(self, url, token=None, **headers):
        super().__init__()
        self.url, self.trust_env = url, False
        self.headers.update(headers | ({"Authorization": f"Bearer {token}"} if token else {}))

    def request(self, method, path, **options):
        return super().request(method, self.url + path, **{"timeout": 60, **options})

    def ok(self, method, path, body=None):
        response = self.request(method, path, json=body)
        assert response.ok, (response.status_code, response.text)
        return response.json() if response.content else None


class Server:
    def __init__(self, directory, *args, command=MANAGE, cwd=None, empty=False, **env):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.command = [*command, "serve", "--port", str(self.port), "--workers", "1", *args]
        self.env = {"OWLPROJ_DATA_DIR": directory / "data", **ADMIN}
        self.env |= {"OWLPROJ_PUBLIC_URL": self.url, **env}  # without it, `serve` loads twice
        self.log_path, self.cwd = directory / f"{self.port}.log", cwd
        self.http = Http(self.url)
        data = self.env["OWLPROJ_DATA_DIR"]
        if data and not (empty or env.get("DATABASE_URL") or Path(data).exists()):
            shutil.copytree(sqlite_directory(), data)

    def __enter__(self):
        return self.start().wait()

    def __exit__(self, *error):
        self.kill()

    def start(self):
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                self.command,
                env=environment(**self.env),
                cwd=self.cwd,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    def wait(self):
        def ready():
            assert self.process.poll() is None, self.log
            return self.http.get("/ready").ok

        try:
            eventually(ready, PATIENCE)
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        return self.log_path.read_text()

    def manage(self, *args):
        return manage(*args, **self.env).stdout

    def connect(self):
        url, path = self.env.get("DATABASE_URL"), self.env["OWLPROJ_DATA_DIR"] / "owlproj.sqlite3"
        return closing(psycopg.connect(url) if url else sqlite3.connect(path, timeout=30))

    def query(self, sql):
        with self.connect() as db:
            cursor = db.execute(sql)
            rows = cursor.fetchall() if cursor.description else None
            db.commit()
            return rows

    @contextmanager
    def team_locked(self, team_id):
        """On SQLite, that is the whole database's write lock."""
        with self.connect() as db:
            db.execute(f"UPDATE accounts_team SET name = name WHERE id = '{team_id}'")
            yield

    def mailed(self, to, pattern):
        """The pattern's group in the latest mail that the console has printed for the address."""
        found = eventually(
            lambda: re.findall(rf"To: {re.escape(to)}\n.*?{pattern}", self.log, re.S)
        )
        return found[-1]

    def sign_up(self, email):
        self.http.ok("POST", "/v1/auth/send-code", {"email": email})
        code = self.mailed(email, r"code is (\d{6})")
        return self._session(
            self.http.ok("POST", "/v1/auth/verify-code", {"email": email, "code": code})
        )

    def first_admin(self):
        body = dict(zip(("email", "password"), ADMIN.values()))
        return self._session(self.http.ok("POST", "/auth/login", body))

    def _session(self, answer):
        http = Http(self.url, answer["token"])
        http.team_id = http.ok("GET", "/v1/auth/teams")["teams"][0]["id"]
        http.team_url = f"/v1/teams/{http.team_id}"
        return http


def new_app(http, slug="shop"):
    project = http.ok("POST", "/v1/projects", {"team_id": http.team_id, "name": slug, "slug": slug})
    return http.ok(
        "POST", "/v1/apps", {"project_id": project["id"], "name": "API", "platform": "backend"}
    )


def root_client(http):
    client = http.ok("POST", f"{http.team_url}/root-clients", {"name": "Root"})
    return {"openpanel-client-id": client["id"], "openpanel-client-secret": client["secret"]}
