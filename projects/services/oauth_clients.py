from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit, rights
from accounts.access import one
from core.actor import Actor
from core.secrets import new_secret
from core.validation import assign
from projects.access import ProjectRef, open_project, take_project
from projects.models import OAuthClient

EDITABLE = ("name", "redirect_uris")


def clients_of(*, actor: Actor, project: ProjectRef) -> QuerySet[OAuthClient]:
    return open_project(actor, rights.MANAGE_ACCESS, project).oauth_clients.all()


@transaction.atomic
def create_client(
    *, actor: Actor, project: ProjectRef, name: str, redirect_uris: str
) -> OAuthClient:
    client = OAuthClient(
        project=take_project(actor, rights.MANAGE_ACCESS, project),
        client_type=OAuthClient.CLIENT_CONFIDENTIAL,
        authorization_grant_type=OAuthClient.GRANT_AUTHORIZATION_CODE,
        algorithm=OAuthClient.RS256_ALGORITHM,
    )
    assign(client, {"name": name, "redirect_uris": redirect_uris})
    client.client_secret = client.new_secret = new_secret("owl_oauth_")  # hashed on save
    return audit.create(actor, client)


@transaction.atomic
def update_client(
    *, actor: Actor, project: ProjectRef, client_id: UUID, **values: Any
) -> OAuthClient:
    row = take_project(actor, rights.MANAGE_ACCESS, project)
    return audit.update(actor, one(row.oauth_clients.filter(pk=client_id)), values, EDITABLE)


@transaction.atomic
def delete_client(*, actor: Actor, project: ProjectRef, client_id: UUID) -> None:
    """Its tokens fail from now on, since a deleted client is not usable."""
    row = take_project(actor, rights.MANAGE_ACCESS, project, deleted=True)
    audit.delete(actor, one(OAuthClient.unrevoked().filter(project=row, pk=client_id)))
