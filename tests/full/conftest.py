import shutil
import subprocess
from urllib.parse import urlsplit

import pytest
from django.core.files import locks
from playwright.sync_api import expect, sync_playwright

from tests.support.commands import ROOT
from tests.support.server import Server

HERE = ("127.0.0.1", "localhost")
expect.set_options(timeout=60_000)  # it only keeps a failing test from hanging


@pytest.fixture
def server(tmp_path, database):
    with Server(tmp_path, **database) as server:
        yield server
        assert "Traceback" not in server.log


@pytest.fixture
def page():
    """A Chromium page. A console error, a failed request or an outside request fails the test."""
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", problems.append)
        page.on("response", lambda r: r.status >= 400 and problems.append((r.status, r.url)))
        # Leaving a page aborts what it was still loading, which is no failure.
        page.on("requestfailed", lambda r: "ABORTED" not in r.failure and problems.append(r.url))
        page.on("request", lambda r: urlsplit(r.url).hostname in HERE or problems.append(r.url))
        yield page
        browser.close()
    assert problems == []


@pytest.fixture(scope="session")
def node():
    """Runs a script of tests/full/node, and gives what it prints."""
    directory = ROOT / "tests/full/node"
    with (directory / "package.json").open() as lock:
        locks.lock(lock, locks.LOCK_EX)  # other test processes may be here too
        if subprocess.run(["npm", "ls"], cwd=directory, capture_output=True).returncode:
            subprocess.run(
                ["npm", "ci", "--ignore-scripts", "--no-audit"], cwd=directory, check=True
            )

    def run(script, *arguments):
        command = ["node", directory / script, *arguments]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    run.modules = directory / "node_modules"
    return run
