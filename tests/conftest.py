import os
import shutil

import httpx
import pytest
from hypothesis import Phase, settings

from components.i18n import Style, use
from models.core.threads import limit_threads
from services.datasets import demo_economy
from services.datasets.demo import datasets as demo_datasets
from services.storage.config import Config
from services.storage.site import Site
from tests.support import open_xml
from tests.support.client import Client
from tests.support.data import REAL_DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, phases=[Phase.generate]
)
settings.register_profile("long", deadline=None, database=None, max_examples=2000, print_blob=True)
settings.load_profile("seeded")
limit_threads()


@pytest.fixture(autouse=True)
def english():
    use(Style())


@pytest.fixture(scope="session")
def economy():
    return demo_economy.economy()


@pytest.fixture(scope="session")
def real():
    if not REAL_DATA.is_dir():
        assert not os.environ.get("CARTERA_TEST_REQUIRE_DATA"), f"{REAL_DATA} does not exist"
        pytest.skip("needs the folder of real data (CARTERA_TEST_DATA)")
    return REAL_DATA


@pytest.fixture
def open_xml_faults(tmp_path):
    """Gives what the validator finds in a Word or Excel file's bytes."""
    if not open_xml.VALIDATOR.exists():
        assert not os.environ.get("CARTERA_TEST_REQUIRE_VALIDATOR"), f"{open_xml.VALIDATOR} does not exist"
        pytest.skip("needs the Open XML validator (see .ci/run)")

    def faults(content, form):
        (tmp_path / f"checked.{form}").write_bytes(content)
        return open_xml.faults_in(tmp_path / f"checked.{form}")

    return faults


@pytest.fixture
def site(tmp_path):
    made = Site(Config(tmp_path / "data"))
    yield made
    made.engine.dispose()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in ("browser", "deployment") or "make_client" in item.fixturenames:
            item.add_marker(pytest.mark.server)


def pytest_terminal_summary(terminalreporter):
    if not REAL_DATA.is_dir():
        terminalreporter.write_line(f"Left out: the tests on real data, since {REAL_DATA} does not exist.")
    if not open_xml.VALIDATOR.exists():
        terminalreporter.write_line(
            "Left out: the Open XML checks of Word and Excel files. .ci/run installs their tool."
        )


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    demo_datasets(folder)
    return folder / "demo"


@pytest.fixture
def make_client(tmp_path, demo_files):
    """Clients of one app in this process. The first call's settings build it."""
    from app import create_app

    apps = []

    def make(language="en", **settings):
        if not apps:
            shutil.copytree(demo_files, tmp_path / "data" / "demo")
            apps.append(create_app(Config(tmp_path / "data", **{"sign_in": False} | settings), warm=False))
        transport = httpx.WSGITransport(apps[0].server)
        made = Client(
            httpx.Client(transport=transport, base_url="https://localhost/", headers={"Accept-Language": language})
        )
        made.app = apps[0]
        return made

    return make


@pytest.fixture
def client(make_client):
    return make_client()


@pytest.fixture
def digits_as_released(monkeypatch):
    """Stored figures were printed to a fixed number of digits, whatever their uncertainty. All of those must match."""
    monkeypatch.setattr("components.i18n.form_for", lambda _uncertainty: "g")
    monkeypatch.setattr("components.views.macro._rmse", lambda error: f"{100 * error:.3f}")
