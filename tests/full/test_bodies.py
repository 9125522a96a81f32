"""Stalled, slow and cut-off uploads, against real processes."""

import hashlib
import random
import resource
import select
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pytest

from owlproj.server.bodies import MOST_BUFFERED
from tests.support.commands import ROOT, environment
from tests.support.server import Http, Server, eventually, free_port, new_app
from tests.support.wire import answer, begin

pytestmark = pytest.mark.once


@pytest.fixture
def sockets():
    """Closes what is put in it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))
    with ExitStack() as stack:
        yield stack


def answered(connections):
    poller = select.poll()
    for each in connections:
        poller.register(each, select.POLLIN)
    ready = {number for number, _ in poller.poll(0)}
    return [each for each in connections if each.fileno() in ready]


def test_others_are_served_beside_a_thousand_stalled_uploads(tmp_path, sockets):
    command = ("prlimit", "--nofile=1024:", sys.executable, ROOT / "manage.py")
    with Server(tmp_path, command=command, DATABASE_URL="") as server:
        stalled = [
            sockets.enter_context(begin(server.port, "POST", "/v1/ingest", b"{", content_length=99))
            for _ in range(1100)
        ]
        Http(server.url).ok("GET", "/health")
        new_app(server.first_admin())
        assert answered(stalled) == []
        server.process.terminate()
        assert server.process.wait(30) == 0
        assert answer(stalled[0]).data["error"] == "The server is stopping"


def test_a_stalled_body_is_dropped_and_a_slow_one_is_not(tmp_path, sockets):
    body = b'{"key": "a slow one"}'
    with (
        Server(tmp_path, DATABASE_URL="", OWLPROJ_BODY_TIMEOUT=2) as server,
        begin(server.port, "POST", "/track", b"{", content_length=9) as stalled,
        begin(server.port, "POST", "/sign-in", b"1\r\na\r\n", transfer_encoding="chunked") as page,
        begin(server.port, "POST", "/v1/keys/verify", content_length=len(body)) as slow,
    ):
        more = []
        for byte in body:
            time.sleep(0.2)
            slow.sendall(bytes([byte]))
            more.append(
                sockets.enter_context(begin(server.port, "POST", "/track", b"{", content_length=9))
            )
        assert answer(slow).data == {"valid": False, "code": "not_found"}
        assert answer(stalled).data["status"] == answer(page).status == 408
        assert {answer(each).status for each in more} == {408}
        assert {each.recv(1) for each in (stalled, page, *more)} == {b""}


def test_buffered_bodies_are_bounded_and_a_quick_one_gets_through(tmp_path, sockets):
    size = 2**20
    with Server(tmp_path, DATABASE_URL="") as server:
        stalled = []
        for _ in range(100):
            with suppress(ConnectionError):  # refused while it was still sending
                upload = begin(
                    server.port, "POST", "/v1/ingest", bytes(size - 1), content_length=size
                )
                stalled.append(sockets.enter_context(upload))
        eventually(lambda: len(stalled) - len(answered(stalled)) <= MOST_BUFFERED // size)
        refusal = answer(answered(stalled)[0])
        assert (refusal.status, refusal.headers["Retry-After"]) == (503, "1")
        assert server.http.post("/v1/keys/verify", data=b'{"key": "a"}'.ljust(size)).ok


@pytest.fixture(params=["serve", "gunicorn"])
def port_and_server(request, tmp_path):
    with Server(tmp_path, "--no-worker", DATABASE_URL="") as server:
        if request.param == "serve":
            yield server.port, server
            return
        port = free_port()
        command = [sys.executable, "-m", "gunicorn", f"-b127.0.0.1:{port}", "owlproj.wsgi"]
        with subprocess.Popen(command, cwd=ROOT, env=environment(**server.env)) as gunicorn:
            try:
                eventually(lambda: Http(f"http://127.0.0.1:{port}").get("/ready").ok)
                yield port, server
            finally:
                gunicorn.terminate()


def test_a_cut_off_request_changes_nothing(port_and_server):
    port, server = port_and_server
    owner = server.first_admin()
    new_app(owner)
    [key] = owner.ok("GET", "/v1/auth/keys")["api_keys"]
    token = {"authorization": owner.headers["Authorization"]}
    chunked = {"transfer_encoding": "chunked", **token}
    rotate = ("POST", f"/v1/auth/keys/{key['id']}/rotate")
    for route in (rotate, ("DELETE", f"/v1/auth/keys/{key['id']}")):
        for sent, headers in (
            (b"", {"content_length": 2, **token}),
            (b"{}", {"content_length": 3, **token}),
            (b"", {"content_length": 2_000_000, **token}),
            (b"", chunked),
            (b"2\r\n{}\r\n", chunked),
            (b"3\r\n{}", chunked),
            (b"2\r\n{}\r\nnonsense\r\n", chunked),
        ):
            with begin(port, *route, sent, **headers) as connection:
                time.sleep(0.02)  # or the server may never start on it
                connection.shutdown(socket.SHUT_WR)
                with suppress(ConnectionError):
                    assert answer(connection).status in (400, 413)
    assert owner.ok("GET", "/v1/auth/keys")["api_keys"] == [key]
    with begin(port, *rotate, b"2\r\n{}\r\n0\r\n\r\n", **chunked) as whole:
        assert answer(whole).status == 201


def test_a_large_body_is_read_only_when_the_application_asks(tmp_path):
    port, content = free_port(), random.Random(1).randbytes(5 * 2**20)
    env = environment(DJANGO_SETTINGS_MODULE="owlproj.settings", OWLPROJ_DATA_DIR=tmp_path)
    command = [sys.executable, "-m", "tests.full.streaming_app", str(port)]
    http = Http(f"http://127.0.0.1:{port}")
    with subprocess.Popen(command, cwd=ROOT, env=env) as process:
        try:
            download = eventually(lambda: http.get("/download").content)
            assert download == b"".join(b"%1024d" % n for n in range(5000))
            with begin(port, "PUT", "/upload", content_length=len(content)) as unsent:
                assert answer(unsent).status == 401
            for body in (content, iter([content])):
                done = http.put("/upload", data=body, headers={"Authorization": "good"})
                assert done.json() == {"sha256": hashlib.sha256(content).hexdigest()}
            declared = {"content_length": len(content) + 1, "authorization": "good"}
            begin(port, "PUT", "/upload", content, **declared).close()
            assert eventually(lambda: http.put("/upload").json()["failures"]) == ["incomplete_body"]
        finally:
            process.terminate()
