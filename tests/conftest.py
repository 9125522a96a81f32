from urllib.parse import urlsplit

import pytest
from django.test import Client

from tests.support import factories as make
from tests.support.admin import enter
from tests.support.receiver import Receiver
from tests.support.server import fresh_database, manage
from tests.support.world import World


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run tests/full")
    parser.addoption("--screenshots", metavar="DIR", help="keep a picture of each console page")


def pytest_ignore_collect(collection_path, config):
    if collection_path.name == "full" and not config.getoption("--all"):
        return True
    return None


def pytest_report_header(config):
    return [] if config.getoption("--all") else ["tests/full is left out: add --all to run it"]


@pytest.fixture
def world(db):
    return World()


@pytest.fixture(scope="session")
def migrated_template():
    with fresh_database() as url:
        if url:
            manage("migrate", "--skip-checks", DATABASE_URL=url)
        yield urlsplit(url).path[1:]


@pytest.fixture
def database(migrated_template):
    """The setting for a real server's own database, with tables and no rows."""
    with fresh_database(migrated_template) as url:
        yield {"DATABASE_URL": url}


@pytest.fixture
def no_tables():
    """The same, for a server that is to start from nothing."""
    with fresh_database() as url:
        yield {"DATABASE_URL": url}


@pytest.fixture
def live_world(transactional_db):
    """Committed rows, for tests with threads."""
    return World()


@pytest.fixture
def console(db):
    """A superuser's browser."""
    client = Client()
    client.user = make.UserFactory(is_staff=True, is_superuser=True, password="a long password")
    enter(client, client.user)
    return client


@pytest.fixture
def receiver(settings):
    settings.WEBHOOKS_ALLOW_PRIVATE = True
    with Receiver() as receiver:
        yield receiver
