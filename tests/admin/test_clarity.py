"""The admin says whose a thing is and what state it is in, and offers only what it will do."""

from bs4 import BeautifulSoup

from apps.models import ApiKey, App
from owlproj.admin.display import admin_url
from tests.support import factories as make


def texts(response, selector):
    html = BeautifulSoup(response.text, "html.parser")
    return [" ".join(each.get_text(" ").split()) for each in html.select(selector)]


def test_pickers_and_lists_tell_namesakes_apart(console):
    apps = [
        make.AppFactory(name="API", project__name="Shop", project__team__name="Acme") for _ in "ab"
    ]
    for field in ("team", "project", "app"):
        picker = {"app_label": "apps", "model_name": "apikey", "field_name": field}
        found = console.get("/admin/autocomplete/", picker).json()["results"]
        assert len({each["text"] for each in found}) == 2
    chosen = texts(console.get(admin_url(ApiKey, "add", app=apps[0].pk)), "#id_app [selected]")
    assert chosen == [f"API (apple), in Shop ({apps[0].project.handle}), of Acme"]
    assert texts(console.get(admin_url(App)), "td.field-its_team") == ["Acme", "Acme"]


def test_a_projects_page_shows_the_team_wide_credentials_that_reach_it(console, world):
    key, root = make.KeyFactory(team=world.team), make.ClientFactory(team=world.team)
    make.KeyFactory(project=make.ProjectFactory(team=world.team))
    page = console.get(admin_url(world.project))
    assert texts(page, "[aria-label^='Agent keys'] td:first-child") == [key.name]
    assert texts(page, "[aria-label^='Root clients'] td:first-child") == [root.name]
    assert key.name in console.get(admin_url(ApiKey, team=world.team.pk, project__isnull=True)).text
