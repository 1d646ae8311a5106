"""Sign-in in a real browser, under a path prefix, with a password and with an OpenID provider on loopback."""

import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor
from tests.support.samples import balances_csv
from tests.support.server import CARTERA, Process, Server, free_port, listening

PASSWORD = "a long test password"


@pytest.fixture
def user(tmp_path, demo_files, browser):
    port = free_port()
    issuer = f"http://127.0.0.1:{port}"
    settings = {
        "PATH_PREFIX": "risk/cartera",
        "SECURE_COOKIES": "0",
        "OIDC_ISSUER": issuer,
        "OIDC_CLIENT_ID": "id",
        "OIDC_CLIENT_SECRET": "secret",
    }
    environment = {f"CARTERA_{name}": value for name, value in settings.items()} | {"NO_PROXY": "127.0.0.1"}
    shutil.copytree(demo_files, tmp_path / "data" / "demo")
    subprocess.run(
        [*CARTERA, "user", "add", "analyst", "--data-dir", tmp_path / "data"], input=PASSWORD.encode(), check=True
    )
    claims = '{"sub": "17", "preferred_username": "analyst"}'
    provider = Process(
        [sys.executable, "-m", "oidc_provider_mock", "--port", port, "--user-claims", claims],
        tmp_path / "provider.log",
        ready=lambda: listening(port),
    )
    with provider, Server(tmp_path, "--sign-in", environment=environment, prefix="/risk/cartera/") as server:
        visitor = Visitor(browser, server.url, also=[issuer])
        visitor.page.route(
            lambda url: "127.0.0.1" not in url, lambda route: route.fulfill(body="")
        )  # the mock's styles
        yield visitor
        visitor.page.context.close()


def test_a_password_and_then_the_provider(user):
    page = user.page
    page.goto(user.url + "losses")
    page.get_by_label("User name").fill("analyst")
    page.get_by_label("Password").fill(PASSWORD)
    user.press("Sign in")
    user.follow("Data")
    user.upload({"name": "mine.csv", "mimeType": "text/csv", "buffer": balances_csv()})
    user.start_study()
    user.follow("Default indicator")
    user.card("indicator").get_by_role("button", name="Export").click()
    assert b"mine.csv" in user.download(page.get_by_role("button", name="SVG"))[1]
    with user.answered():
        page.get_by_role("link", name="analyst · analyst").click()
    expect(page.get_by_text("Only you can open this workspace.")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    page.get_by_role("link", name="institution's account").wait_for()
    assert user.problems == []

    page.get_by_role("link", name="institution's account").click()
    user.press("17")
    expect(page.locator(".account")).to_contain_text("analyst-")  # the local account of that name is not handed over
    user.follow("Data")
    assert "mine.csv" not in page.content()
    page.get_by_role("link", name="Password").click()
    expect(page.get_by_role("status")).to_contain_text("Your user name is analyst-")
    assert page.request.get(user.url + "sign-in/callback?code=x&state=forged").status == 401
