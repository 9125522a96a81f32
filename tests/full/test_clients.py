"""Other people's libraries, unchanged, against a running server."""

import pytest
from openpanel import OpenPanel

from tests.support.server import Http, eventually, root_client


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
