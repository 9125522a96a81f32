import subprocess
from contextlib import ExitStack

import requests

from tests.full.services import Smtp
from tests.support.api import an_event
from tests.support.commands import MANAGE, environment
from tests.support.server import Http, Server, eventually, new_app


def test_two_workers_send_one_digest_through_smtp(tmp_path, database):
    with ExitStack() as stack:
        smtp = stack.enter_context(Smtp())
        server = stack.enter_context(
            Server(tmp_path, "--no-worker", EMAIL_URL=smtp.url, **database)
        )
        owner = server.first_admin()
        app = new_app(owner)
        owner.ok("PATCH", f"/v1/projects/{app['project_id']}", {"issue_alert_frequency": "hourly"})
        error = an_event(level="error", message="<b>Größe</b>\r\nBcc: x@example.com")
        Http(server.url, app["client_key"]).ok("POST", "/v1/ingest", {"events": [error]})
        ago = "now() - interval '{} minutes'"
        if not database["DATABASE_URL"]:
            ago = "datetime('now', '-{} minutes')"
        server.query(f"UPDATE projects_project SET created_at = {ago.format(65)}")
        server.query(f"UPDATE apps_event SET received_at = {ago.format(30)}")
        for _ in range(2):
            worker = subprocess.Popen([*MANAGE, "worker"], env=environment(**server.env))
            stack.callback(stack.enter_context(worker).terminate)

        mail = smtp.wait_for("admin@example.com")
        assert (
            mail["Subject"].strip() == "[shop] 1 error, 1 new kind: <b>Größe</b> Bcc: x@example.com"
        )
        assert "&lt;b&gt;Größe" in mail.get_body(["html"]).get_content()
        assert mail["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
        url = dict(mail.raw_items())["List-Unsubscribe"].strip().strip("<>")
        assert "unsubscribed" in requests.post(url, {"List-Unsubscribe": "One-Click"}).text
        assert server.manage("send_digests", "--now") == "Queued 0 digests.\n"
        unfinished = "SELECT 1 FROM django_tasks_database_dbtaskresult WHERE status <> 'SUCCESSFUL'"
        eventually(lambda: not server.query(unfinished))
        assert smtp.recipients == ["admin@example.com"]
