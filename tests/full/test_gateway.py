"""docs/service-keys.md, with a real nginx."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.full import services
from tests.full.guides import blocks, run_shell
from tests.support.server import Http, free_port, new_app

GUIDE, KEYS = "docs/service-keys.md", "/v1/auth/keys"


class Echo(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        seen = [(name, value) for name, value in self.headers.items() if "owl" in name.lower()]
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps([body, self.headers["Authorization"], seen]).encode())


@contextmanager
def upstream():
    with HTTPServer(("127.0.0.1", 0), Echo) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


@pytest.mark.once
def test_nginx_guards_an_api(server, tmp_path):
    owner, port = server.first_admin(), free_port()
    app, elsewhere = new_app(owner), new_app(owner, "other")["project_id"]
    project, [script] = app["project_id"], blocks(GUIDE, "sh")
    printed = run_shell(f"{script}echo $SERVICE_KEY", owner, tmp_path, PROJECT=project)
    assert "204 No Content" in printed
    good, [acme] = printed.split()[-1], owner.ok("GET", f"{KEYS}?key_type=service")["api_keys"]

    def mint(**values):
        body = {"name": "K", "key_type": "service", "project_id": project, **values}
        return owner.ok("POST", KEYS, body)["api_key"]

    def call(secret, path="/deploy"):
        forged = {"X-Owl-Owner-Ref": "root", "X_Owl_Owner_Ref": "root", "X-Owl-Permissions": "all"}
        return Http(f"http://127.0.0.1:{port}", secret, **forged).post(path, data="a body")

    [config] = blocks(GUIDE, "nginx")
    with upstream() as api_port:
        for printed, real in ((":8080;", port), (":3000;", api_port), (":8000/", server.port)):
            config = config.replace(printed, f":{real}{printed[-1]}")
        with services.nginx(tmp_path, port, config.replace("PROJECT_ID", project)):
            body, credential, headers = call(good, "/deploy?permission=other").json()
            assert (body, credential) == ("a body", None)
            assert headers == [
                ["X-Owl-Key-Id", acme["id"]],
                ["X-Owl-Project-Id", project],
                ["X-Owl-Owner-Ref", "customer-42"],
                ["X-Owl-Permissions", "can_deploy"],
            ]
            plain = mint(rate_limit="2/60")["secret"]
            assert [name for name, _ in call(plain, "/").json()[2]] == [h[0] for h in headers[:2]]
            for secret, path, status in [
                (plain, "/deploy", 403),
                (plain, "/_owlproj", 404),
                (mint(project_id=elsewhere)["secret"], "/", 403),
                (app["client_key"], "/", 403),
                (None, "/", 401),
                (plain, "/", 200),
            ]:
                assert call(secret, path).status_code == status, (secret, path)
            over = call(plain, "/")
            assert (over.status_code, int(over.headers["Retry-After"]) > 0) == (429, True)
            owner.ok("DELETE", f"{KEYS}/{acme['id']}")
            assert call(good).status_code == 401
            server.kill()
            assert call(plain).status_code == 503
