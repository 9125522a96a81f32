"""Random sequences of create, delete, restore, move, transfer and purge keep the invariants."""

from io import StringIO

from django.core.management import call_command
from django.db import connection, transaction
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from accounts.models import Team
from apps.models import ApiKey, App, Event
from core.relations import soft_models
from projects.models import Project
from tests.support import factories as make
from tests.support.api import Api, an_event, batch
from tests.support.invariants import assert_invariants

picks = st.integers(0, 5)
kinds = st.sampled_from(
    [(Project, "projects"), (Project, "projects"), (App, "apps"), (Team, "teams")]
)
succeeded = set()


def pick(rows, number):
    rows = list(rows.order_by("created_at"))
    return rows[number % len(rows)] if rows else None


def live():
    return {row.pk for model in soft_models() for row in model.objects.all()}


class ControlPlane(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.people = {user.pk: Api(user) for user in make.UserFactory.create_batch(3)}
        first, second, _ = (api.user for api in self.people.values())
        teams = [make.TeamFactory(owner=user) for user in (first, first, second)]
        make.TeamMemberFactory(team=teams[0], user=second, role="admin")
        for team in teams:
            make.KeyFactory(app=make.AppFactory(project=make.ProjectFactory(team=team)))
        self.taken = {}

    def teardown(self):
        transaction.set_rollback(True)
        self.transaction.__exit__(None, None, None)

    def act(self, name, row, method, path, body=None):
        """As an owner of the row's team."""
        owner = Team.all_objects.get(pk=row.owning_team_id).members.filter(role="owner")[0]
        response = self.people[owner.user_id].send(method, path, body)
        assert response.status_code < 500
        if response.status_code < 300:
            succeeded.add(name)
        return response.status_code < 300

    @rule(team=picks, slug=st.sampled_from("ab"))
    def create_project(self, team, slug):
        row = pick(Team.all_objects, team)
        self.act(
            "create", row, "POST", "/v1/projects", {"team_id": row.pk, "name": slug, "slug": slug}
        )

    @rule(project=picks)
    def create_app_with_keys_and_an_event(self, project):
        if row := pick(Project.objects, project):
            self.act(
                "create",
                row,
                "POST",
                "/v1/apps",
                {"project_id": row.pk, "name": "A", "platform": "backend"},
            )
            self.act(
                "create",
                row,
                "POST",
                "/v1/auth/keys",
                {"project_id": row.pk, "name": "K", "key_type": "agent"},
            )
            Api(row.api_keys.filter(key_type="client").latest("created_at")).post(
                "/v1/ingest", batch(an_event())
            )

    @rule(kind=kinds, number=picks)
    def delete(self, kind, number):
        before, row = live(), pick(kind[0].objects, number)
        if row and self.act("delete", row, "DELETE", f"/v1/{kind[1]}/{row.pk}"):
            self.taken[row.pk] = before - live()

    @rule(kind=kinds, number=picks)
    def restore(self, kind, number):
        before, row = live(), pick(kind[0].all_objects.exclude(deleted_at=None), number)
        if row and self.act("restore", row, "POST", f"/v1/{kind[1]}/{row.pk}/restore"):
            assert live() - before == self.taken.pop(row.pk)

    @rule(project=picks, team=picks)
    def move(self, project, team):
        row, target = pick(Project.objects, project), pick(Team.all_objects, team)
        if (
            row
            and row.team != target
            and self.act("move", row, "POST", f"/v1/projects/{row.pk}/move", {"team_id": target.pk})
        ):
            assert not ApiKey.objects.filter(project=row, key_type="agent")

    @rule(project=picks, person=picks)
    def transfer(self, project, person):
        heir = list(self.people.values())[person % 3].user
        if row := pick(Project.objects, project):
            url = f"/projects/{row.handle}"
            self.act("add", row, "POST", f"{url}/members", {"email": heir.email})
            if self.act(
                "transfer", row, "POST", f"{url}/transfer-ownership", {"new_owner_id": heir.pk}
            ):
                assert Project.objects.get(pk=row.pk).owner_id == heir.pk

    @rule()
    def purge(self):
        before = live()
        call_command("purge_deleted", "--older-than", "0d", stdout=StringIO())
        assert {row.pk for model in soft_models() for row in model.all_objects.all()} == before
        assert not Event.objects.exclude(app__in=App.objects.values("pk"))
        connection.check_constraints()

    @invariant()
    def the_domain_holds(self):
        assert_invariants()


def test_invariants_hold(db):
    options = settings(
        max_examples=12,
        stateful_step_count=25,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(ControlPlane, settings=options)
    assert succeeded == {"create", "add", "delete", "restore", "move", "transfer"}
