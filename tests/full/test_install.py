import re
import subprocess
import sys

import pytest

from tests.support.commands import ROOT
from tests.support.server import Server, new_app


@pytest.mark.once
@pytest.mark.parametrize("source", [str(ROOT), f"git+file://{ROOT}"], ids=["wheel", "git"])
def test_the_installed_command_serves_from_any_directory(tmp_path, source):
    """The dependencies are this virtualenv's, so that nothing is downloaded."""
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    (tmp_path / "elsewhere").mkdir()
    env = {
        "PYTHONPATH": tmp_path / "site",
        "XDG_DATA_HOME": tmp_path / "home",
        "OWLPROJ_DATA_DIR": "",
    }
    command = [tmp_path / "site/bin/owlproj"]
    with Server(
        tmp_path, "--demo", command=command, cwd=tmp_path / "elsewhere", DATABASE_URL="", **env
    ) as server:
        new_app(server.sign_up("new@example.com"))
        assert "How to authenticate" in server.http.get("/openapi.json").text
        server.http.get("/sign-in/password")
        form = re.search(r"as (?P<email>\S+) with the password (?P<password>\S+)", server.log)
        token = {"csrfmiddlewaretoken": server.http.cookies["csrftoken"]}
        console = server.http.post("/sign-in/password", data=form.groupdict() | token)
        assert "Storefront" in console.text
        for path in ("/admin/", "/docs", "/console/"):
            assets = re.findall(r'"(/static/[^"]+)"', server.http.get(path).text)
            assert {server.http.get(asset).status_code for asset in assets} == {200}
    assert (tmp_path / "home/owlproj/owlproj.sqlite3").exists()
