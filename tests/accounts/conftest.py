import pytest

from tests.support import factories as make
from tests.support.api import Api
from tests.support.console import PASSWORD


@pytest.fixture
def api(db):
    api = Api(make.UserFactory(password=PASSWORD))
    api.team = make.TeamFactory(owner=api.user)
    api.login = {"email": api.user.email, "password": PASSWORD}
    return api
