"""One team's trouble is not another's, against real processes."""

import resource
import time
from contextlib import ExitStack

import psutil
import pytest

from tests.support.server import Http, Server, eventually, new_app, root_client
from tests.support.wire import answer, begin


def fifty_writes(stack, server, owner):
    """From ten credentials that the server has not met, and from one that it has."""
    body = {"name": "K", "key_type": "agent", "team_id": owner.team_id}
    keys = [owner.ok("POST", "/v1/auth/keys", body)["api_key"]["secret"] for _ in range(10)]
    credentials = [f"Bearer {key}" for key in keys] * 3 + [owner.headers["Authorization"]] * 20
    path = f"/v1/projects/{new_app(owner)['project_id']}"
    body = b'{"name": "Waited"}'
    lock = stack.enter_context(ExitStack())
    lock.enter_context(server.team_locked(owner.team_id))
    return lock, [
        stack.enter_context(
            begin(server.port, "PATCH", path, body, content_length=len(body), authorization=each)
        )
        for each in credentials
    ]


def test_others_are_served_while_fifty_writes_wait_for_a_lock(tmp_path, database):
    with Server(tmp_path, OWLPROJ_DATABASE_TIMEOUT=100, **database) as server, ExitStack() as stack:
        owner, other = server.first_admin(), server.sign_up("other@example.com")
        key, root = new_app(other)["client_key"], Http(server.url, **root_client(other))
        second = owner.ok("POST", "/v1/teams", {"name": "Second", "slug": "second"})
        lock, writes = fifty_writes(stack, server, owner)
        for _ in range(5):
            for caller in (owner, other):
                caller.ok("GET", "/v1/projects")
            root.ok("GET", "/manage/projects")
            assert server.http.ok("POST", "/v1/keys/verify", {"key": key})["valid"]
            server.http.ok("GET", "/health")
            server.http.ok("GET", "/ready")
            if database["DATABASE_URL"]:
                root.ok("POST", "/manage/projects", {"name": "Not held up"})
                owner.ok("PATCH", f"/v1/teams/{second['id']}", {"name": "Not held up"})
        lock.close()
        assert [answer(each).status for each in writes] == [200] * 50


@pytest.mark.once
def test_moves_out_of_a_locked_team_count_as_waiting_for_that_lock(tmp_path, database):
    with Server(tmp_path, OWLPROJ_DATABASE_TIMEOUT=100, **database) as server, ExitStack() as stack:
        owner, other = server.first_admin(), server.sign_up("other@example.com")
        path, moves = f"/v1/projects/{new_app(owner)['project_id']}/move", []
        for number in range(3):
            mover = server.sign_up(email := f"mover{number}@example.com")
            owner.ok("POST", f"{owner.team_url}/invitations", {"email": email, "role": "admin"})
            mover.ok("POST", "/v1/invites/accept", {"token": server.mailed(email, r"token=(\S+)")})
            second = mover.ok("POST", "/v1/teams", {"name": "Second", "slug": f"second-{number}"})
            moves += [
                (mover.headers["Authorization"], team) for team in (mover.team_id, second["id"])
            ]
        stack.enter_context(server.team_locked(owner.team_id))
        for token, team in moves * 4:
            body = b'{"team_id": "%s"}' % team.encode()
            stack.enter_context(
                begin(
                    server.port, "POST", path, body, content_length=len(body), authorization=token
                )
            )
        for number in range(5):
            time.sleep(0.1)  # for the moves to take all the threads that they can
            # On SQLite, every write waits.
            method = "PATCH" if database["DATABASE_URL"] else "GET"
            other.ok(method, other.team_url, {"name": str(number)})


def test_writes_that_wait_too_long_get_a_503(tmp_path, database):
    with Server(tmp_path, OWLPROJ_DATABASE_TIMEOUT=1, **database) as server, ExitStack() as stack:
        owner = server.first_admin()
        lock, writes = fifty_writes(stack, server, owner)
        answers = [answer(each) for each in writes]
        assert {(a.status, a.headers["Retry-After"], a.data["code"]) for a in answers} == {
            (503, "1", "unavailable")
        }
        lock.close()
        assert owner.ok("GET", "/v1/projects")["projects"][0]["name"] == "shop"


@pytest.mark.once
def test_sqlite_on_a_full_disk(tmp_path):
    with Server(tmp_path, DATABASE_URL="") as server:
        owner = server.first_admin()
        key, root = new_app(owner)["client_key"], Http(server.url, **root_client(owner))

        def limit_files_to(size):
            for child in psutil.Process(server.process.pid).children():
                child.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

        def last_used():
            return owner.ok("GET", "/v1/auth/keys")["api_keys"][0]["last_used_at"]

        limit_files_to(0)
        assert owner.patch(owner.team_url, json={"name": "No room"}).status_code == 503
        assert server.http.ok("POST", "/v1/keys/verify", {"key": key})["valid"]
        assert not server.http.ok("POST", "/v1/keys/verify", {"key": "owl_agent_x"})["valid"]
        root.ok("GET", "/manage/projects")
        assert last_used() is None
        limit_files_to(resource.RLIM_INFINITY)
        owner.ok("PATCH", owner.team_url, {"name": "Room"})
        eventually(last_used)


@pytest.mark.once
def test_processes_that_keep_dying_are_replaced(tmp_path):
    with Server(tmp_path, DATABASE_URL="") as server:
        token = server.first_admin().headers
        supervisor = psutil.Process(server.process.pid)
        for _ in range(6):
            children = eventually(lambda: len(found := supervisor.children()) == 2 and found)
            for child in children:
                child.kill()
            psutil.wait_procs(children, timeout=60)
            # No retry: a caller who comes meanwhile waits for the replacement.
            Http(server.url, **token).ok("GET", "/v1/projects")
        server.sign_up("after@example.com")
