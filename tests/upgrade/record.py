"""Write an installation with a released checkout, and store it for the upgrade test.

python -m tests.upgrade.record CHECKOUT FORMAT [POSTGRES_URL]
"""

import gzip
import json
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from tests.support.commands import environment
from tests.support.databases import fresh_database
from tests.support.server import ADMIN, Http, Server, root_client
from tests.upgrade import surface
from tests.upgrade.stored import FORMATS, PASSWORD, RECEIVER, lists

# A token's expiry is signed, so it cannot be moved forward as the stored times are.
SETTINGS = """from owlproj.settings import *
SIMPLE_JWT["ACCESS_TOKEN_LIFETIME"] = timedelta(days=36500)
"""
UNUSUAL_ADDRESSES = (
    "solo@bücher.test",
    "pair@bücher.test",
    "pair@xn--bcher-kva.test",
    "ana@straße.test",
    "ops@localhost",
)


def mailed(server, to, pattern):
    mails = server.query('SELECT "to", text FROM core_mail ORDER BY created_at')
    return re.search(pattern, [text for address, text in mails if address == to][-1])[1]


def ask_for_code(server, email):
    server.http.ok("POST", "/v1/auth/send-code", {"email": email})
    return mailed(server, email, r"(\d{6})")


def sign_up(server, email):
    body = {"email": email, "code": ask_for_code(server, email)}
    return server.http.ok("POST", "/v1/auth/verify-code", body)


def browser_cookies(server, path, **form):
    browser = Http(server.url)
    token = re.search(r'csrfmiddlewaretoken" value="(\w+)"', browser.get(path).text)[1]
    browser.post(path, data=form | {"csrfmiddlewaretoken": token}, allow_redirects=False)
    return {"sessionid": browser.cookies["sessionid"]}


def fill(server):
    """Gives what the installation's users would be holding."""
    signed_in = sign_up(server, "owner@example.com")
    owner = server._session(signed_in)
    owner.ok("POST", "/auth/password", {"password": PASSWORD})
    team = owner.team_url
    held = {"token": signed_in["token"], "refresh_token": signed_in["refresh_token"], "team": team}

    def app(slug):
        project = owner.ok(
            "POST", "/v1/projects", {"team_id": owner.team_id, "name": "Café", "slug": slug}
        )
        body = {"project_id": project["id"], "name": "API", "platform": "backend"}
        return owner.ok("POST", "/v1/apps", body)

    def key(key_type, **scope):
        body = {"name": key_type, "key_type": key_type, **scope}
        return owner.ok("POST", "/v1/auth/keys", body)["api_key"]

    def invite(path, email):
        owner.ok("POST", path, {"email": email, "role": "admin"})
        return mailed(server, email, r"token=(\S+)")

    shop, trashed = app("shop"), app("trashed")
    owner.ok("DELETE", f"/v1/projects/{trashed['project_id']}")
    revoked, rotated = key("agent", team_id=owner.team_id), key("agent", team_id=owner.team_id)
    owner.ok("DELETE", f"/v1/auth/keys/{revoked['id']}")
    successor = owner.ok("POST", f"/v1/auth/keys/{rotated['id']}/rotate", {"overlap_seconds": 3600})
    login = {"email": "owner@example.com", "code": ask_for_code(server, "owner@example.com")}
    held |= {"app": shop, "trashed": trashed, "revoked_key": revoked["secret"]}
    held["keys"] = [
        shop["client_key"],
        key("import", app_id=shop["id"])["secret"],
        key("agent", project_id=shop["project_id"], expires_in_days=30)["secret"],
        rotated["secret"],
        successor["api_key"]["secret"],
        server.http.ok("POST", "/v1/auth/agent-login", login)["api_key"],
    ]

    held["root"] = root_client(owner)
    root = Http(server.url, **held["root"])
    write = root.ok("POST", "/manage/clients", {"name": "Site", "projectId": "shop"})["data"]
    held["write"] = {"openpanel-client-id": write["id"], "openpanel-client-secret": write["secret"]}
    Http(server.url, **held["write"]).ok(
        "POST", "/track", {"type": "track", "payload": {"name": "visit"}}
    )
    sdk = Http(server.url, shop["client_key"])
    held["events"] = [
        {
            "message": message,
            "level": level,
            "user_id": "owl_anon_1",
            "session_id": "5f0c1c1e-8d5b-4c59-9d0e-3a1b2c3d4e5f",
            "client_event_id": f"00000000-0000-4000-8000-00000000000{number}",
            "app_version": "1.10.0",
            "custom_attributes": {"city": "Köln"},
        }
        for number, (message, level) in enumerate((("opened", "info"), ("crashed", "error")))
    ]
    sdk.ok("POST", "/v1/ingest", {"events": held["events"]})
    sdk.ok("POST", "/v1/identity/claim", {"anonymous_id": "owl_anon_1", "user_id": "u1"})
    sdk.ok("POST", "/v1/identity/properties", {"user_id": "u1", "properties": {"plan": "pro"}})
    project = f"/v1/projects/{shop['project_id']}"
    owner.ok("PATCH", project, {"retention_days_events": 90, "color": "#AABBCC"})
    owner.ok("POST", f"{project}/metrics", {"name": "Checkout", "slug": "checkout"})
    steps = [{"name": "Cart", "event_filter": {"step_name": "cart"}}]
    owner.ok("POST", f"{project}/funnels", {"name": "Buy", "slug": "buy", "steps": steps})

    held["people"] = {email: sign_up(server, email)["token"] for email in UNUSUAL_ADDRESSES}
    owner.ok("POST", "/projects/shop/permissions", {"key": "deploy", "display_name": "Deploy"})
    owner.ok(
        "POST", "/projects/shop/members", {"email": "ops@localhost", "permissions": ["deploy"]}
    )
    held["team_invite"] = invite(f"{team}/invitations", "solo@bücher.test")
    held["twin_invites"] = [
        invite(f"{team}/invitations", f"twin@{domain}.test")
        for domain in ("bücher", "xn--bcher-kva")
    ]
    held["stray_invite"] = invite(f"{team}/invitations", "new@straße.test")
    held["project_invite"] = invite("/projects/shop/invites", "invited@example.com")
    held["code"] = ask_for_code(server, "waiting@example.com")

    client = owner.ok(
        "POST", "/projects/shop/clients", {"name": "Shop", "redirect_uri": "https://shop.test/back"}
    )
    ask = f"/oauth/authorize?response_type=code&client_id={client['client_id']}&scope=openid+email"
    code = re.search(r"code=(\w+)", owner.ok("GET", ask)["redirect_url"])[1]
    held["oauth_client"] = {name: client[name] for name in ("client_id", "client_secret")}
    trade = held["oauth_client"] | {"grant_type": "authorization_code", "code": code}
    held["oauth"] = server.http.ok("POST", "/oauth/token", trade)
    held["jwks"] = server.http.ok("GET", "/.well-known/jwks.json")

    held["replay"] = owner.post(
        "/projects", json={"name": "Once"}, headers={"Idempotency-Key": "once"}
    ).json()
    held["page_cookies"] = browser_cookies(
        server, "/sign-in/password", email="owner@example.com", password=PASSWORD
    )
    staff = dict(zip(("username", "password"), ADMIN.values()))
    held["admin_cookies"] = browser_cookies(server, "/admin/login/", **staff)

    held["webhook"] = owner.ok("POST", f"{team}/webhooks", {"url": RECEIVER, "events": ["team.*"]})
    owner.ok("PATCH", team, {"name": "Renamed before the upgrade"})
    held["answers"] = {path: owner.ok("GET", path) for path in lists(held)}
    held["cursor"] = owner.ok("GET", f"{team}/audit-logs?limit=1")["cursor"]
    return held


def dump(server):
    if url := server.env["DATABASE_URL"]:
        command = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url]
        script = subprocess.check_output(command, text=True)
        return re.sub(r"^\\(un)?restrict .*\n", "", script, flags=re.M)  # psql's own commands
    with closing(sqlite3.connect(server.env["OWLPROJ_DATA_DIR"] / "owlproj.sqlite3")) as db:
        return "\n".join(db.iterdump())


def store(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(json.dumps(value, indent=1).encode(), mtime=0))


def main(checkout, name, postgres="postgres://postgres@127.0.0.1/postgres"):
    for vendor, os.environ["DATABASE_URL"] in (("sqlite", ""), ("postgresql", postgres)):
        with tempfile.TemporaryDirectory() as scratch, fresh_database() as url:
            directory = Path(scratch)
            (directory / "lasting.py").write_text(SETTINGS)
            env = {"DJANGO_SETTINGS_MODULE": "lasting", "PYTHONPATH": scratch, "DATABASE_URL": url}
            env["OWLPROJ_ENV_FILE"] = os.devnull
            command = (sys.executable, f"{checkout}/manage.py")
            with Server(
                directory, "--no-worker", command=command, cwd=checkout, empty=True, **env
            ) as server:
                held, document = fill(server), server.http.ok("GET", "/openapi.json")
            data = server.env["OWLPROJ_DATA_DIR"]
            installation = {
                "written_at": datetime.now(UTC).isoformat(),
                "sql": dump(server),
                "files": {file: (data / file).read_text() for file in ("secret.key", "oidc.pem")},
                "held": held,
            }
            code = subprocess.check_output(
                [sys.executable, surface.__file__], cwd=checkout, env=environment(**server.env)
            )
        store(FORMATS / name / f"{vendor}.json.gz", installation)
    store(FORMATS / name / "surface.json.gz", json.loads(code) | {"openapi": document})


if __name__ == "__main__":
    main(*sys.argv[1:])
