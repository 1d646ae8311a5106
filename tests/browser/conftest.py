import shutil

import pytest

from tests.support.browser import Visitor, chromium
from tests.support.server import Server


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def server(tmp_path, demo_files):
    shutil.copytree(demo_files, tmp_path / "data" / "demo")
    with Server(tmp_path) as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Every visitor must end with no console error and no request that left the server."""
    visitors = []

    def make(**options):
        visitors.append(Visitor(browser, server.url, **options))
        return visitors[-1]

    yield make
    for visitor in visitors:
        visitor.page.context.close()
    assert [problem for visitor in visitors for problem in visitor.problems] == []
