from django.test import Client

from accounts.presence import write_seen
from tests.support import factories as make
from tests.support.api import Api
from tests.support.console import PASSWORD


def test_a_user_sees_their_sessions_and_ends_one(db):
    user = make.UserFactory(password=PASSWORD)
    body = {"email": user.email, "password": PASSWORD}
    there = Api(Api(user_agent="Elsewhere\x00/1" + "." * 999).post("/auth/login", body)["token"])
    here = Api(user)
    current, other = here.get("/auth/sessions")
    assert (current["current"], other["current"], other["address"]) == (True, False, "127.0.0.1")
    assert other["user_agent"].startswith("Elsewhere")
    assert other["last_seen_at"] == other["created_at"]

    there.get("/auth/me")
    write_seen()
    assert here.get("/auth/sessions")[1]["last_seen_at"] > other["created_at"]
    here.delete(f"/auth/sessions/{other['id']}", 204)
    there.get("/auth/me", 401)


def test_an_admin_session_is_listed_and_ended_like_any_other(db):
    staff, browser = make.UserFactory(is_staff=True, password=PASSWORD), Client()
    api = Api(staff)
    for end in (
        lambda pk: api.delete(f"/auth/sessions/{pk}", 204),
        lambda _: browser.post("/admin/logout/"),
    ):
        browser.post("/admin/login/", {"username": staff.email, "password": PASSWORD})
        assert browser.get("/admin/").status_code == 200
        theirs, _ = api.get("/auth/sessions")
        end(theirs["id"])
        assert browser.get("/admin/", follow=True).request["PATH_INFO"] == "/admin/login/"
        assert len(api.get("/auth/sessions")) == 1
