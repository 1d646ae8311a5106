import pytest

from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts
from tests.support.client import PASSWORD


@pytest.fixture
def user(make_client, tmp_path):
    make_client(sign_in=True, quota_gb=0.001)
    site = Site(Config(tmp_path / "data"))

    def signed_in(name):
        accounts.add(site, name, PASSWORD)
        client = make_client()
        assert client.sign_in(name, PASSWORD).status_code == 200
        return client

    signed_in.site = site
    return signed_in
