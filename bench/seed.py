"""Puts rows into the installation that the environment names: `python -m bench.seed STEP JSON`."""

import json
import os
import sys
import uuid
from typing import Any

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "owlproj.settings"
django.setup()

from django.db import connection  # noqa: E402

from accounts.services.sessions import start_session, teams_of  # noqa: E402
from accounts.services.users import create_user  # noqa: E402
from apps.services.apps import create_app  # noqa: E402
from apps.services.keys import create_key  # noqa: E402
from projects.services.projects import create_project  # noqa: E402


def team(projects: int) -> dict[str, Any]:
    """A user whose team has that many projects, the first of them with four apps."""
    user = create_user(actor=None, email=f"{uuid.uuid4().hex[:12]}@example.com")
    actor, team_id = user.as_actor(), teams_of(user)[0].id
    made = [create_project(actor=actor, name=f"Project {n}") for n in range(projects)]
    apps = [
        create_app(actor=actor, project_id=made[0].pk, name=name, platform=name, bundle_id="a.b.c")
        for name in ("apple", "android", "web", "backend")
    ]
    return {
        "token": start_session(user, by_code=False).token,
        "agent_key": create_key(actor=actor, team_id=team_id, name="Key", key_type="agent").secret,
        "client_key": apps[0].client_key,
        "team": team_id,
        "projects": [project.pk for project in made],
        "app": apps[0].pk,
    }


# The steps below write SQL for PostgreSQL, as a million rows through the services would take hours.


def other_projects(count: int) -> None:
    """Teams of ten projects, each with an app."""
    _sql(
        """WITH teams AS (
            INSERT INTO accounts_team (id, created_at, updated_at, name, slug)
            SELECT gen_random_uuid(), now(), now(), 'Other', 'other-' || n
            FROM generate_series(1, %s / 10) n RETURNING id, slug
        ), projects AS (
            INSERT INTO projects_project (id, created_at, updated_at, team_id, name, slug, handle,
                is_public, color, cors, types, cross_domain, allow_unsafe_revenue_tracking)
            SELECT gen_random_uuid(), clock_timestamp(), now(), id, 'Other', 'p' || n,
                slug || '-' || n, false, '#22c55e', '[]', '[]', false, false
            FROM teams, generate_series(1, 10) n RETURNING id
        )
        INSERT INTO apps_app (id, created_at, updated_at, project_id, name, platform)
        SELECT gen_random_uuid(), now(), now(), id, 'Other', 'backend' FROM projects""",
        count,
    )


def events(count: int, projects: list[str] | None, days_old: int = 0) -> None:
    """Events spread over the given projects, or over those of `other_projects`."""
    _sql(
        """WITH targets AS (
            SELECT p.id, row_number() OVER () - 1 AS place, count(*) OVER () AS total,
                (SELECT id FROM apps_app WHERE project_id = p.id ORDER BY created_at LIMIT 1) AS app
            FROM projects_project p
            WHERE p.id = ANY(%s::uuid[]) OR (%s AND p.name = 'Other')
        )
        INSERT INTO apps_event (id, project_id, app_id, kind, timestamp, received_at, message,
            level, is_dev, session_id, client_event_id, user_id, custom_attributes)
        SELECT (lpad(to_hex(n), 12, '0') || left(md5(random()::text), 20))::uuid, id, app, 'events',
            now() - make_interval(days => %s, secs => (%s - n) / 10), now(), 'screen_viewed',
            'info', false, md5((n / 20)::text)::uuid, gen_random_uuid(), 'user-' || n %% 1000,
            '{"screen": "Home"}'
        FROM generate_series(1, %s) n
        JOIN targets ON place = n %% (SELECT count(*) FROM targets) ORDER BY n""",
        *(projects or [], projects is None, days_old, count, count),
    )


def settle() -> None:
    for statement in ("VACUUM ANALYZE", "CHECKPOINT"):
        _sql(statement)


def _sql(statement: str, *params: Any) -> None:
    with connection.cursor() as cursor:
        cursor.execute(statement, params or None)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2])), default=str))
