"""Other people's libraries, unchanged, against a running server."""

import re

import pytest
from authlib.integrations.requests_client import OAuth2Session
from openpanel import OpenPanel
from playwright.sync_api import expect

from tests.support.receiver import Receiver
from tests.support.server import ROOT, Http, eventually, root_client


def test_authlib_signs_a_user_in_by_the_guide(server, page):
    """Runs the Python in docs/sign-in.md as it is written there."""
    owner, user = server.first_admin(), server.sign_up("user@example.com")
    owner.ok("POST", "/projects", {"name": "Shop"})
    owner.ok("POST", "/projects/shop/permissions", {"key": "can_deploy", "display_name": "Deploy"})
    member = owner.ok("POST", "/projects/shop/members", {"email": "user@example.com"})
    member_url = f"/projects/shop/members/{member['id']}"
    with Receiver() as product:
        client = owner.ok(
            "POST", "/projects/shop/clients", {"name": "Shop", "redirect_uri": product.url}
        )
        guide = {"OWLPROJ": server.url, "REDIRECT_URI": product.url}
        guide |= {"CLIENT_ID": client["client_id"], "CLIENT_SECRET": client["client_secret"]}
        exec(
            re.search(r"```python\n(.*?)```", (ROOT / "docs/sign-in.md").read_text(), re.S)[1],
            guide,
        )

        url, pending = guide["start_sign_in"]()
        assert "code_challenge_method=S256" in url
        page.goto(url)
        page.get_by_label("Email").fill("user@example.com")
        page.keyboard.press("Enter")
        eventually(lambda: server.log.count("code is ") == 2)
        page.get_by_label("Code").fill(server.mailed("user@example.com", r"code is (\d{6})"))
        page.keyboard.press("Enter")
        expect(page.get_by_text("See your role and permissions")).to_be_visible()
        page.get_by_role("button", name="Allow").click()
        page.wait_for_url(f"{product.url}?*")

    claims, token = guide["finish_sign_in"](page.url, pending)
    assert claims["sub"] == user.ok("GET", "/auth/me")["id"]
    assert claims["project"]["permissions"] == []
    assert not guide["can"](token, "can_deploy")
    owner.ok("PATCH", member_url, {"permissions": ["can_deploy"]})
    assert guide["can"](token, "can_deploy")
    token = guide["session"](token=token).refresh_token(guide["config"]["token_endpoint"])
    assert guide["can"](token, "can_deploy")
    owner.ok("DELETE", member_url)
    assert not guide["can"](token, "can_deploy")


def test_a_wrong_pkce_verifier_gets_no_token(server):
    owner = server.first_admin()
    owner.ok("POST", "/projects", {"name": "Shop"})
    made = owner.ok(
        "POST", "/projects/shop/clients", {"name": "A", "redirect_uri": "https://a.test/"}
    )
    client = OAuth2Session(made["client_id"], code_challenge_method="S256")
    url, _ = client.create_authorization_url("/oauth/authorize", code_verifier="v" * 50)
    code = re.search(r"code=(\w+)", owner.ok("GET", url)["redirect_url"])[1]
    form, auth = (
        {"grant_type": "authorization_code", "code": code},
        (made["client_id"], made["client_secret"]),
    )
    for verifier, status in ((None, 400), ("w" * 50, 400), ("v" * 50, 200)):
        answer = server.http.post(
            "/oauth/token", data=form | {"code_verifier": verifier}, auth=auth
        )
        assert answer.status_code == status


@pytest.mark.once
def test_openpanels_two_sdks(server, node):
    owner = server.first_admin()
    root = Http(server.url, **root_client(owner))
    python, js = (root.ok("POST", "/manage/projects", {"name": n})["data"]["client"] for n in "AB")

    def events():
        return owner.ok("GET", "/v1/events")["events"]

    def properties():
        return owner.ok("GET", "/v1/app-users")["users"][0]["properties"]

    with OpenPanel(python["id"], python["secret"], api_url=server.url) as sdk:
        sdk.track("visited")
        sdk.identify("u1", {"firstName": "Test", "seats": 3, "properties": {"plan": "pro"}})
        sdk.increment("u1", "seats")
        sdk.decrement("u1", "credits", 2)
        sdk.track("paid", {"__revenue": 900})
        eventually(lambda: len(events()) == 2)
    paid, visited = events()
    assert (visited["message"], visited["user_id"]) == ("visited", None)
    assert (paid["user_id"], paid["custom_attributes"]) == ("u1", {"__revenue": "900"})
    assert (paid["sdk_name"], paid["sdk_version"]) == ("python", OpenPanel.SDK_VERSION)
    assert properties() == {"firstName": "Test", "plan": "pro", "seats": "4", "credits": "-2"}

    node("openpanel.js", server.url, js["id"], js["secret"])
    view = events()[0]
    assert (view["screen_name"], view["sdk_version"]) == ("/" + "p" * 500, "1.3.1")
    assert view["custom_attributes"]["__groups"] == '["acme"]'
    assert properties() == {"firstName": "Test", "plan": "pro", "visits": "4"}
