import resource

import psutil
import pytest

from tests.support.workbooks import bombs, workbook

MANY_ENTRIES = """
    INSERT INTO accounts_auditentry
        (id, team_id, actor_type, actor_label, action, resource_type, resource_id, timestamp)
    WITH RECURSIVE numbers(n) AS (SELECT 1000000 UNION SELECT n + 1 FROM numbers WHERE n < 1099999)
    SELECT CAST('{prefix}' || n AS {id_type}), id, 'user', '{label}',
        'update', 'team', id, created_at
    FROM numbers, accounts_team
"""


def cap_growth(server, mebibytes):
    for process in psutil.Process(server.process.pid).children():
        cap = process.memory_info().data + mebibytes * 2**20
        process.rlimit(resource.RLIMIT_DATA, (cap, cap))


@pytest.mark.once
def test_hostile_workbooks_are_answered_under_a_memory_cap(server):
    owner = server.first_admin()
    url = f"{owner.team_url}/invitations/bulk?dry_run=true"
    assert owner.post(url, data=workbook([["a@example.com"]])).ok
    cap_growth(server, 100)
    files = bombs()
    statuses = {name: owner.post(url, data=file).status_code for name, (file, _) in files.items()}
    assert statuses == {name: status for name, (_, status) in files.items()}


@pytest.mark.once
def test_a_csv_of_100_000_entries_is_made_under_a_memory_cap(server, database):
    owner = server.first_admin()
    url = f"{owner.team_url}/audit-logs?format=csv"
    before = owner.get(url).text.count("\n")
    id_type = "uuid" if database["DATABASE_URL"] else "text"
    server.query(MANY_ENTRIES.format(prefix="a" * 25, id_type=id_type, label="n" * 200))
    cap_growth(server, 25)
    text = owner.get(url).text
    assert (text.count("\n") - before, len(text) > 25 * 2**20) == (100_000, True)
