"""Today's `serve`, started on what a released version wrote."""

import re
from datetime import datetime

import pytest
from standardwebhooks.webhooks import Webhook

from core.times import format_time
from tests.support.databases import fresh_database
from tests.support.receiver import Receiver
from tests.support.server import Http, Server, eventually
from tests.upgrade import stored


@pytest.fixture(scope="module", params=stored.names())
def old(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("upgrade")
    with fresh_database() as url, Receiver() as receiver:
        held = stored.install(request.param, directory / "data", url, receiver.url)
        with Server(directory, DATABASE_URL=url, OWLPROJ_WEBHOOKS_ALLOW_PRIVATE="on") as server:
            server.held, server.receiver = held, receiver
            server.owner = Http(server.url, held["token"])
            server.answers = {path: server.owner.ok("GET", path) for path in held["answers"]}
            yield server
            assert "Traceback" not in server.log


def assert_kept(before, now, shift):
    """`now` may have more fields, but nothing else may differ."""
    if isinstance(before, dict):
        for name, value in before.items():
            assert_kept(value, now[name], shift)
    elif isinstance(before, list):
        for pair in zip(before, now, strict=True):
            assert_kept(*pair, shift)
    elif isinstance(before, str) and re.fullmatch(r"[\d-]+T[\d:.]+Z", before):
        # A time inside JSON, as in an audit entry's changes, was not moved.
        assert now in (before, format_time(datetime.fromisoformat(before) + shift))
    else:
        assert now == before


def test_every_list_answers_as_it_did(old):
    assert_kept(old.held["answers"], old.answers, old.held["shift"])
    assert "First staff user" not in old.log


def test_the_first_digest_does_not_reach_back(old):
    assert old.query("SELECT 1 FROM apps_event WHERE level = 'error'")
    assert old.manage("send_digests", "--now", "--dry-run") == "Would queue 0 digests.\n"


def test_stored_events_are_in_the_usage_figures(old):
    days = old.owner.ok("GET", f"/v1/projects/{old.held['app']['project_id']}/usage")["days"]
    assert sum(day["errors"] for day in days) == 1


def test_keys_and_clients(old):
    for key in old.held["keys"]:
        Http(old.url, key).ok("GET", "/v1/auth/whoami")
    assert Http(old.url, old.held["revoked_key"]).get("/v1/auth/whoami").status_code == 401
    shop = Http(old.url, **old.held["root"]).ok("GET", "/manage/projects/shop")["data"]
    assert shop["eventsCount"] == 3
    event = {"type": "track", "payload": {"name": "visit"}}
    Http(old.url, **old.held["write"]).ok("POST", "/track", event)


def test_events_are_still_known_as_repeats_and_claims_still_hold(old):
    sdk, repeats = Http(old.url, old.held["app"]["client_key"]), old.held["events"]
    events = [*repeats, repeats[0] | {"client_event_id": None}]
    assert sdk.ok("POST", "/v1/ingest", {"events": events}) == {"accepted": 1, "rejected": 0}
    assert len(old.owner.ok("GET", "/v1/events?user_id=u1")["events"]) == 3


def test_passwords_codes_and_refresh_tokens(old):
    for path, body in (
        ("/auth/login", {"email": "owner@example.com", "password": stored.PASSWORD}),
        ("/v1/auth/verify-code", {"email": "waiting@example.com", "code": old.held["code"]}),
        ("/auth/token/refresh", {"refresh_token": old.held["refresh_token"]}),
    ):
        Http(old.url, old.http.ok("POST", path, body)["token"]).ok("GET", "/auth/me")


def test_cookies(old):
    assert "owner@example.com" in Http(old.url).get("/", cookies=old.held["page_cookies"]).text
    assert "Recent changes" in Http(old.url).get("/admin/", cookies=old.held["admin_cookies"]).text


def test_oauth_clients_and_tokens(old):
    tokens = old.held["oauth"]
    claims = Http(old.url, tokens["access_token"]).ok("GET", "/oauth/userinfo")
    assert claims["email"] == "owner@example.com"
    refresh = {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"]}
    tokens = old.http.ok("POST", "/oauth/token", old.held["oauth_client"] | refresh)
    assert (tokens["scope"], "id_token" in tokens) == (old.held["oauth"]["scope"], True)
    assert claims["email_verified"]
    [grant] = old.owner.ok("GET", "/auth/grants")
    assert set(grant["scopes"]) == set(tokens["scope"].split())
    assert old.http.ok("GET", "/.well-known/jwks.json") == old.held["jwks"]


def test_invites(old):
    invited = Http(old.url, old.held["people"]["solo@bücher.test"])
    joined = invited.ok("POST", "/v1/invites/accept", {"token": old.held["team_invite"]})
    assert joined["role"] == "admin"
    body = {"email": "invited@example.com", "password": stored.PASSWORD}
    body["invite_token"] = old.held["project_invite"]
    assert old.http.ok("POST", "/auth/register/with-invite", body)["project_slug"] == "shop"


def test_the_trash(old):
    sdk = Http(old.url, old.held["trashed"]["client_key"])
    assert sdk.get("/v1/auth/whoami").status_code == 401
    old.owner.ok("POST", f"/v1/projects/{old.held['trashed']['project_id']}/restore")
    sdk.ok("GET", "/v1/auth/whoami")


def test_replays_and_cursors(old):
    again = old.owner.post("/projects", json={"name": "Once"}, headers={"Idempotency-Key": "once"})
    assert (again.json(), again.headers["Idempotent-Replayed"]) == (old.held["replay"], "true")
    old.owner.ok("GET", f"{old.held['team']}/audit-logs?cursor={old.held['cursor']}")


def test_queued_mail_and_webhooks_go_out(old):
    assert old.mailed("invited@example.com", r"token=(\S+)") == old.held["project_invite"]
    [(headers, body)] = eventually(lambda: old.receiver.received)
    assert Webhook(old.held["webhook"]["secret"]).verify(body, headers)["type"] == "team.update"


def sign_in(server, typed, mailbox):
    """The account that a code opens. It must be mailed to that mailbox."""
    codes = rf"To: {re.escape(mailbox)}\n.*?code is (\d{{6}})"
    eventually(lambda: not server.query("SELECT 1 FROM core_mail WHERE status = 'pending'"))
    before = len(server.log)
    server.http.ok("POST", "/v1/auth/send-code", {"email": typed})
    [code] = eventually(lambda: re.findall(codes, server.log[before:], re.S))
    return server.http.ok("POST", "/v1/auth/verify-code", {"email": typed, "code": code})["user"]


def test_addresses_get_one_spelling_and_a_colliding_pair_stays_two(old):
    for typed, mailbox, kept in (
        ("solo@bücher.test", "solo@xn--bcher-kva.test", None),
        ("ana@straße.test", "ana@xn--strae-oqa.test", None),
        ("ops@localhost", "ops@localhost", None),
        ("pair@xn--bcher-kva.test", "pair@xn--bcher-kva.test", None),
        ("pair@bücher.test", "pair@xn--bcher-kva.test", "pair@bücher.test"),
    ):
        me = Http(old.url, old.held["people"][typed]).ok("GET", "/auth/me")
        assert (me["email"], me["id"]) == (kept or mailbox, sign_in(old, typed, mailbox)["id"])
    assert "the accounts pair@bücher.test and pair@xn--bcher-kva.test have the same" in old.log
    overview = Http(old.url).get("/admin/", cookies=old.held["admin_cookies"]).text
    assert re.search("same mailbox.*pair@bücher.test.*pair@xn--bcher-kva.test", overview, re.S)


def test_colliding_invitations_both_open_and_one_that_went_astray_does_not(old):
    tokens = (*old.held["twin_invites"], old.held["stray_invite"])
    assert [old.http.get(f"/v1/invites/{each}").status_code for each in tokens] == [200, 200, 410]
