import resource

import psutil
import pytest

from tests.support.workbooks import bombs, workbook


@pytest.mark.once
def test_hostile_workbooks_are_answered_under_a_memory_cap(server):
    owner = server.first_admin()
    url = f"{owner.team_url}/invitations/bulk?dry_run=true"
    assert owner.post(url, data=workbook([["a@example.com"]])).ok
    for process in psutil.Process(server.process.pid).children():
        cap = process.memory_info().data + 100 * 2**20
        process.rlimit(resource.RLIMIT_DATA, (cap, cap))
    files = bombs()
    statuses = {name: owner.post(url, data=file).status_code for name, (file, _) in files.items()}
    assert statuses == {name: status for name, (_, status) in files.items()}
