import re
from contextlib import ExitStack
from functools import partial

import pytest

from owlproj.config import datadir
from tests.full import services
from tests.support.server import ADMIN, Http, Server, eventually, free_port, new_app, root_client
from tests.support.threads import statuses


def start_together(stack, *servers):
    for server in servers:
        stack.callback(server.start().kill)
    return [server.wait() for server in servers]


def thirty_at_once(servers, headers, path="/manage/projects"):
    calls = [partial(Http(servers[n % 2].url, **headers).get, path) for n in range(30)]
    return statuses(*calls)


@pytest.mark.parametrize("counters", ["database", "redis"])
def test_two_processes_share_the_manage_limit_and_a_keys_limit_exactly(
    tmp_path, database, counters
):
    with ExitStack() as stack:
        env = database | {
            "REDIS_URL": stack.enter_context(services.redis()).url if counters == "redis" else ""
        }
        servers = start_together(stack, *(Server(tmp_path, "--no-worker", **env) for _ in range(2)))
        owner = servers[0].first_admin()
        assert thirty_at_once(servers, root_client(owner)) == [200] * 20 + [429] * 10
        body = {"name": "K", "key_type": "service", "project_id": new_app(owner)["project_id"]}
        key = owner.ok("POST", "/v1/auth/keys", body | {"rate_limit": "17/600"})["api_key"]
        bearer = {"Authorization": f"Bearer {key['secret']}"}
        check = f"/v1/keys/check?project_id={key['project_id']}"
        assert thirty_at_once(servers, bearer, check) == [204] * 17 + [429] * 13
        assert bool(servers[0].query("SELECT 1 FROM core_counter")) == (counters == "database")


@pytest.mark.once
def test_two_replicas_behind_nginx(tmp_path):
    with ExitStack() as stack:
        postgres, redis = (
            stack.enter_context(services.Postgres()),
            stack.enter_context(services.redis()),
        )
        port = free_port()
        public = f"https://localhost:{port}"
        shared = {
            "DATABASE_URL": postgres.url,
            "REDIS_URL": redis.url,
            "OWLPROJ_PUBLIC_URL": public,
        }
        shared |= {"OWLPROJ_TRUSTED_PROXIES": 1, "OWLPROJ_SECRET_KEY": "shared" * 10}
        shared["OWLPROJ_OIDC_KEY_FILE"] = tmp_path / datadir.OIDC_KEY_FILE
        datadir.oidc_key(tmp_path)
        a, b = servers = start_together(
            stack, *(Server(tmp_path, OWLPROJ_DATA_DIR=tmp_path / n, **shared) for n in "ab")
        )
        proxy = Http(public)
        proxy.verify = stack.enter_context(services.tls_proxy(tmp_path, port, [a.port, b.port]))

        assert (a.log + b.log).count("Applied ") == (a.log + b.log).count("First staff user") == 1
        assert not (tmp_path / "a").exists()  # a replica keeps nothing on disk
        eventually(lambda: "Hourly upkeep finished" in a.log + b.log)

        owner = a.first_admin()
        sdk_at_b = Http(b.url, new_app(owner)["client_key"])
        sdk_at_b.ok("GET", "/v1/auth/whoami")
        owner.ok("DELETE", f"/v1/auth/keys/{owner.ok('GET', '/v1/auth/keys')['api_keys'][0]['id']}")
        assert sdk_at_b.get("/v1/auth/whoami").status_code == 401
        Http(b.url, **owner.headers).ok("GET", "/v1/auth/me")
        assert thirty_at_once(servers, root_client(owner)) == [200] * 20 + [429] * 10

        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', proxy.get("/admin/").text)[1]
        form = dict(zip(("username", "password"), ADMIN.values()), csrfmiddlewaretoken=token)
        home = proxy.post("/admin/login/?next=/admin/", data=form, headers={"Origin": public})
        assert (home.url, "Recent changes" in home.text) == (f"{public}/admin/", True)
        assert all(cookie.secure for cookie in proxy.cookies)
        assert "max-age" in home.headers["Strict-Transport-Security"]
        discovery = proxy.ok("GET", "/.well-known/openid-configuration")
        assert (discovery["issuer"], discovery["token_endpoint"]) == (
            public,
            f"{public}/oauth/token",
        )
        tasks = a.query("SELECT task_path FROM django_tasks_database_dbtaskresult")
        assert tasks.count(("owlproj.workflows.upkeep.hourly",)) == 1

        redis.terminate()
        redis.wait()
        assert thirty_at_once(servers, root_client(owner)) == [200] * 20 + [429] * 10
        assert "Redis is unavailable" in a.log
