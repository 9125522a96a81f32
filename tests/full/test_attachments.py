"""Files over real HTTP, on the disk and in S3, and what failures leave behind."""

import hashlib
import random
import resource
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from tests.full import services
from tests.support.attachments import RESERVE, described, local
from tests.support.commands import ROOT, environment, manage
from tests.support.server import Http, Server, eventually, free_port, new_app
from tests.support.wire import answer, begin

MIB = 2**20
BLOCK = random.Random(1).randbytes(MIB)


class Site:
    def __init__(self, server, store=None):
        self.server, self.store, self.owner = server, store, server.first_admin()
        self.app = new_app(self.owner)
        self.sdk = Http(server.url, self.app["client_key"])

    def reserve(self, content=b"", **values):
        return local(self.sdk.ok("POST", RESERVE, described(content, **values))["upload_url"])

    def begin(self, path, sent, **headers):
        key = self.sdk.headers["Authorization"]
        return begin(self.server.port, "PUT", path, sent, authorization=key, **headers)

    def used(self):
        return self.owner.ok("GET", f"/v1/projects/{self.app['project_id']}/attachment-usage")[
            "used_bytes"
        ]

    def sizes(self):
        if self.store:
            return [each.size for each in self.store.bucket.objects.filter(Prefix="owl/")]
        found = (self.server.env["OWLPROJ_DATA_DIR"] / "attachments").rglob("*")
        return [path.stat().st_size for path in found if path.is_file()]

    @property
    def web(self):
        [process] = psutil.Process(self.server.process.pid).children()
        return process


@pytest.fixture
def site(request, tmp_path, database):
    with ExitStack() as stack:
        in_s3 = getattr(request, "param", None) == "s3"
        store = stack.enter_context(services.s3()) if in_s3 else None
        env = database | (store.env if store else {})
        server = stack.enter_context(Server(tmp_path, "--no-worker", **env))
        yield Site(server, store)
        assert "Traceback" not in server.log


def peak(process):
    with open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024


@pytest.mark.once
@pytest.mark.parametrize("site", ["disk", "s3"], indirect=True)
def test_200_mib_go_in_and_out_in_flat_memory_while_others_are_served(site):
    small = site.sdk.put(site.reserve(b"small"), data=b"small").json()
    assert site.server.http.get(local(small["download_url"])).content == b"small"
    before, whole = peak(site.web), hashlib.sha256()
    for _ in range(200):
        whole.update(BLOCK)
    path = site.reserve(size_bytes=200 * MIB, sha256=whole.hexdigest())
    with site.begin(path, b"", content_length=200 * MIB) as upload:
        for number in range(200):
            upload.sendall(BLOCK)
            if number % 50 == 0:
                site.owner.ok("PATCH", site.owner.team_url, {"name": f"At {number}"})
        assert answer(upload).status == 200
    at = f"/v1/attachments/{site.owner.ok('GET', '/v1/attachments')['attachments'][0]['id']}"
    link, back = local(site.owner.ok("GET", at)["download_url"]["url"]), hashlib.sha256()
    assert site.server.http.head(link).headers["Content-Length"] == str(200 * MIB)
    with begin(site.server.port, "GET", link):  # a caller who reads nothing
        for chunk in site.server.http.get(link, stream=True).iter_content(20 * MIB):
            back.update(chunk)
            site.owner.ok("GET", "/v1/projects")
    assert back.digest() == whole.digest()
    assert peak(site.web) - before < 30_000_000
    site.owner.ok("DELETE", at)
    assert sorted(site.sizes()) == [5, 200 * MIB]
    site.server.manage("purge_deleted")
    assert site.sizes() == [site.used()] == [5]


def test_a_wrong_or_broken_upload_leaves_nothing(site):
    for content in (BLOCK[:5000], BLOCK * 3):
        for body, status, code in (
            (content[::-1], 400, "hash_mismatch"),
            (iter([content[1:]]), 400, "size_mismatch"),
            (iter([content, b"!"]), 413, "size_mismatch"),
        ):
            refusal = site.sdk.put(site.reserve(content), data=body)
            assert (refusal.status_code, refusal.json()["code"]) == (status, code)
        with site.begin(site.reserve(content), b"", content_length=5 * 2**30) as unsent:
            assert answer(unsent).data["code"] == "size_mismatch"
        with site.begin(site.reserve(content), content[:-1], content_length=len(content)) as cut:
            site.owner.ok("GET", "/v1/projects")  # by now the server has begun on it
            cut.shutdown(socket.SHUT_RDWR)
        eventually(lambda: site.used() == 0)
    path = site.reserve(BLOCK * 3)
    with begin(site.server.port, "PUT", path, content_length=3 * MIB) as with_no_key:
        assert answer(with_no_key).status == 401
    assert site.sizes() == []
    assert site.sdk.put(path, data=iter([BLOCK] * 3)).status_code == 200


@pytest.mark.once
def test_a_full_disk_and_a_kill_leave_nothing(site):
    site.web.rlimit(resource.RLIMIT_FSIZE, (MIB // 2, resource.RLIM_INFINITY))
    is_sqlite = not site.server.env["DATABASE_URL"]
    for content in () if is_sqlite else (BLOCK,):  # the stored file does not fit
        assert site.sdk.put(site.reserve(content), data=content).status_code == 503
    site.web.rlimit(resource.RLIMIT_FSIZE, (20 * MIB, resource.RLIM_INFINITY))
    content = BLOCK * 21  # the waiting one does not
    assert site.sdk.put(site.reserve(content), data=content).status_code == 503
    assert (site.used(), site.sizes()) == (0, [])

    killed, retried = site.reserve(content), site.reserve(content)
    with ExitStack() as stack:
        for path in (killed, retried):
            stack.enter_context(site.begin(path, BLOCK * 15, content_length=len(content)))
        site.server.kill()
    site.server.start().wait()
    assert site.sizes() == []
    assert site.sdk.put(retried, data=content).status_code == 200
    # As if the kill had come while the file was being stored.
    [(half,)] = site.server.query("SELECT path FROM apps_attachment WHERE uploaded_at IS NULL")
    half = site.server.env["OWLPROJ_DATA_DIR"] / "attachments" / half
    half.parent.mkdir(exist_ok=True)
    half.write_bytes(BLOCK)
    assert "download_url" not in site.owner.ok("GET", killed.replace(RESERVE, "/v1/attachments"))
    site.server.query(
        "UPDATE apps_attachment SET expires_at = created_at WHERE uploaded_at IS NULL"
    )
    site.server.manage("purge_deleted")
    assert site.sizes() == [site.used()] == [len(content)]


@pytest.mark.once
def test_a_backup_holds_the_files_and_a_store_that_is_down_is_a_503(tmp_path):
    with services.s3() as store, Server(tmp_path, DATABASE_URL="", **store.env) as server:
        site = Site(server, store)
        done = site.sdk.put(site.reserve(BLOCK), data=BLOCK).json()
        site.reserve(b"never sent")
        server.manage("backup", tmp_path / "copy")
        unset = server.env | {"OWLPROJ_STORAGE_URL": ""}
        assert "lacks 1 " in manage("backup", tmp_path / "lacking", check=False, **unset).stderr
        store.kill()
        assert server.http.get(local(done["download_url"])).status_code == 503
        assert site.sdk.put(site.reserve(b"x"), data=b"x").status_code == 503
        assert site.used() == MIB + 10
    with Server(tmp_path, DATABASE_URL="", OWLPROJ_DATA_DIR=tmp_path / "copy") as copy:
        owner = Http(copy.url, **site.owner.headers)
        link = owner.ok("GET", f"/v1/attachments/{done['attachment_id']}")["download_url"]["url"]
        assert owner.get(local(link)).content == BLOCK


@pytest.mark.once
def test_uploads_work_under_another_wsgi_server(site):
    port = free_port()
    command = [sys.executable, "-m", "gunicorn", f"-b127.0.0.1:{port}", "owlproj.wsgi:application"]
    with subprocess.Popen(command, cwd=ROOT, env=environment(**site.server.env)) as process:
        try:
            sdk = Http(f"http://127.0.0.1:{port}", site.app["client_key"])
            eventually(lambda: sdk.get("/ready").ok)
            for body in (BLOCK * 2, iter([BLOCK] * 2)):
                done = sdk.put(site.reserve(BLOCK * 2), data=body).json()
                assert sdk.get(local(done["download_url"])).content == BLOCK * 2
        finally:
            process.terminate()
