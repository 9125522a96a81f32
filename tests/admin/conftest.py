import pytest
from django.test import Client

from tests.support import factories as make


@pytest.fixture
def console(db):
    """A superuser's browser."""
    client = Client()
    client.user = make.UserFactory(is_staff=True, is_superuser=True, password="a long password")
    client.force_login(client.user)
    return client
