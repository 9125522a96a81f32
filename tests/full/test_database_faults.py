"""PostgreSQL fails in the ways that it does in production, and service returns by itself."""

import uuid
from urllib.parse import quote

import pytest

from tests.full.relay import Relay
from tests.full.services import Postgres
from tests.support.commands import manage
from tests.support.server import Http, Server, eventually, free_port, new_app

pytestmark = pytest.mark.once


@pytest.fixture
def postgres():
    with Postgres(migrated=True) as postgres:
        yield postgres


def assert_unavailable(response):
    assert (response.status_code, response.headers["Retry-After"]) == (503, "1"), response.text


def rename(owner):
    return owner.patch(owner.team_url, json={"name": uuid.uuid4().hex})


def test_an_outage_a_standby_and_a_read_only_server(tmp_path, postgres):
    with Server(tmp_path, DATABASE_URL=postgres.url) as server:
        owner = server.first_admin()
        owner.ok("POST", "/projects", {"name": "Проект"})
        postgres.stop()
        for path in ("/v1/projects", "/projects", "/ready"):
            assert_unavailable(answer := owner.get(path))
            assert answer.json()["code"].lower() == "unavailable"
        assert_unavailable(owner.get("/invite/accept?token=a"))
        assert owner.get("/health").status_code == 200
        postgres.start()
        # This server's locale is C, in which PostgreSQL itself folds only ASCII.
        assert len(owner.ok("GET", "/v1/projects?search=пРОЕКТ")["projects"]) == 1

        postgres.restart_as("standby")
        for answer in (owner.get("/ready"), rename(owner)):
            assert_unavailable(answer)
        postgres.restart_as("primary")
        assert rename(owner).ok  # not even the first request meets a dead connection

        # This makes sessions read-only without ending them.
        for first in (rename, lambda owner: owner.get("/ready")):
            with server.connect() as db:
                db.autocommit = True
                db.execute("SET default_transaction_read_only = off")
                for state, status in (("on", 503), ("off", 200)):
                    db.execute(f"ALTER SYSTEM SET default_transaction_read_only = {state}")
                    db.execute("SELECT pg_reload_conf()")
                    eventually(lambda: first(owner).status_code == status)  # noqa: B023
        server.sign_up("after@example.com")  # the worker is back too
        assert " 500 " not in server.log


def test_changed_columns_and_an_unmigrated_database(tmp_path, postgres):
    with Server(tmp_path, "--no-worker", DATABASE_URL=postgres.url) as server:
        owner = server.first_admin()
        new_app(owner)
        before = owner.ok("GET", "/v1/projects")
        server.query("ALTER TABLE projects_project ALTER name TYPE varchar(500)")
        assert owner.ok("GET", "/v1/projects") == before

        assert rename(owner).ok
        server.query("ALTER TABLE accounts_team ALTER created_at TYPE timestamptz(5)")
        assert_unavailable(rename(owner))  # inside a transaction, it cannot be tried again
        assert rename(owner).ok

        server.query("ALTER TABLE projects_project RENAME color TO colour")
        assert_unavailable(owner.get("/v1/projects"))
        server.query("ALTER TABLE projects_project RENAME colour TO color")
        assert owner.ok("GET", "/v1/projects") == before

        server.query("DELETE FROM django_migrations WHERE app = 'apps'")
        assert "unapplied migrations" in owner.get("/ready").text


def test_a_frozen_connection(tmp_path, postgres):
    with Relay(postgres.port) as relay:
        url = postgres.url.replace(str(postgres.port), str(relay.port))
        with Server(tmp_path, DATABASE_URL=url, OWLPROJ_DATABASE_TIMEOUT="1") as server:
            owner = server.first_admin()
            sdk = Http(server.url, new_app(owner)["client_key"])
            relay.freeze_all()
            assert_unavailable(sdk.get("/v1/auth/whoami"))
            eventually(lambda: sdk.get("/v1/auth/whoami").ok)

            # PostgreSQL is left holding the team's lock for a client that has gone.
            relay.freeze_after = b'UPDATE "accounts_team"'
            eventually(lambda: rename(owner).status_code == 503)
            eventually(lambda: rename(owner).ok)
            assert " 500 " not in server.log


def test_several_hosts_a_socket_and_a_database_that_is_not_utf8(tmp_path, postgres):
    socket = quote(str(postgres.directory), safe="")
    url = f"postgres://postgres@127.0.0.1:{free_port()},{socket}:{postgres.port}/postgres"
    with Server(tmp_path, "--no-worker", DATABASE_URL=url) as server:
        assert rename(server.first_admin()).ok
        with server.connect() as db:
            db.autocommit = True
            db.execute("CREATE DATABASE latin TEMPLATE template0 ENCODING LATIN1")
    env = {
        "DATABASE_URL": postgres.url.removesuffix("postgres") + "latin",
        "OWLPROJ_DATA_DIR": tmp_path,
    }
    [line] = manage("serve", "--port", str(free_port()), check=False, **env).stderr.splitlines()
    assert "DATABASE_URL: the database must be in UTF-8" in line
