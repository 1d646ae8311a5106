"""OpenID Connect behind an institution's own certificate authority, and what the server's log says of a failure."""

import json
import ssl
import threading
import time

import httpx
import pytest
from flask import Flask, Response

from pages.routes import sign_in
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts
from tests.support.client import PASSWORD
from tests.support.provider import https_provider, write_certificates
from tests.support.server import free_port

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")  # of the mock
METADATA, TOKEN = "/.well-known/openid-configuration", "/oauth2/token"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with https_provider(tmp_path_factory.mktemp("provider")) as provider:
        yield provider


@pytest.fixture
def provider(running, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    running.answers.clear()
    return running


@pytest.fixture
def visitor(provider, tmp_path):
    """A browser at the sign-in routes alone, which are quick to set up."""

    def make(**settings):
        usual = {"oidc_issuer": provider.issuer, "oidc_ca_file": str(provider.folder / "authority.pem")}
        site = Site(Config(tmp_path / "data", oidc_client_id="id", oidc_client_secret="SECRET", **usual | settings))
        server = Flask(__name__)
        server.secret_key = site.secret_key()
        server.register_blueprint(sign_in.blueprint(server, site))
        return httpx.Client(transport=httpx.WSGITransport(server), base_url="https://localhost/")

    return make


def come_back(http, provider, **form):
    """The address to which the provider sends the browser, once the user has answered there."""
    trusting = ssl.create_default_context(cafile=provider.folder / "authority.pem")
    there = http.get("sign-in/provider").headers["Location"]
    return httpx.post(there, data=form or {"sub": "17"}, verify=trusting, trust_env=False).headers["Location"]


def said(caplog):
    return [record.getMessage() for record in caplog.records if record.name == "cartera"]


@pytest.mark.parametrize("file", ["authority.pem", "authority.der"])
def test_the_institutions_authority_is_trusted_whatever_else_is(visitor, provider, site, tmp_path, monkeypatch, file):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(write_certificates(tmp_path) / "authority.pem"))
    http = visitor(oidc_ca_file=str(provider.folder / file))
    assert http.get(come_back(http, provider)).headers["Location"] == "/"
    assert [account.subject for account in accounts.everyone(site)] == [f"{provider.issuer} 17"]


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_an_authority_that_the_system_trusts_needs_no_setting(visitor, provider, monkeypatch, variable):
    monkeypatch.setenv(variable, str(provider.folder / "authority.pem"))
    http = visitor(oidc_ca_file="")
    assert http.get(come_back(http, provider)).headers["Location"] == "/"


def test_no_other_authority_or_name_is_trusted(visitor, provider, tmp_path, caplog):
    for settings in (
        {"oidc_ca_file": ""},
        {"oidc_ca_file": str(write_certificates(tmp_path) / "authority.pem")},
        {"oidc_issuer": provider.issuer.replace("127.0.0.1", "localhost")},
    ):
        assert visitor(**settings).get("sign-in/provider").status_code == 401
    unknown, another, misnamed = said(caplog)
    assert all("is not trusted" in each and "CARTERA_OIDC_CA_FILE" in each for each in (unknown, another))
    assert "Hostname mismatch" in misnamed


def test_a_provider_that_is_down_is_named(visitor, caplog):
    place = f"127.0.0.1:{free_port()}"
    assert visitor(oidc_issuer=f"https://{place}").get("sign-in/provider").status_code == 401
    assert f"{place}{METADATA} could not be reached" in said(caplog)[0] and "ConnectionRefused" in said(caplog)[0]


@pytest.mark.parametrize(
    ("path", "status", "body", "reason"),
    [
        (METADATA, 404, "SECRET", "status 404"),
        (METADATA, 200, "<html>SECRET", "not JSON"),
        (METADATA, 200, {}, "not OpenID Connect"),
        (TOKEN, 401, {"error": "invalid_client", "error_description": "SECRET"}, "CARTERA_OIDC_CLIENT_SECRET"),
        (TOKEN, 400, {"error": "SECRET\n"}, "ended in 'unknown'"),
        (TOKEN, 503, "SECRET", "status 503"),
        (TOKEN, 200, {"access_token": "SECRET", "token_type": "Bearer"}, "lacks an ID token"),
        (TOKEN, 200, {"access_token": "SECRET", "id_token": "SECRET"}, "ID token was refused"),
    ],
)
def test_a_bad_answer_is_logged_without_what_it_held(visitor, provider, caplog, path, status, body, reason):
    provider.answers[path] = Response(body if isinstance(body, str) else json.dumps(body), status)
    http = visitor()
    answer = http.get("sign-in/provider" if path == METADATA else come_back(http, provider))
    (line,) = said(caplog)
    assert answer.status_code == 401 and reason in line and "SECRET" not in line.replace("CLIENT_SECRET", "")


def test_a_refusal_a_lost_cookie_a_wrong_clock_and_a_disabled_account_are_told_apart(
    visitor, provider, site, caplog, monkeypatch
):
    http = visitor()
    http.get(come_back(http, provider, action="deny"))
    visitor().get(address := come_back(http, provider))
    with monkeypatch.context() as patch:
        clock, cartera = time.time, threading.current_thread()
        patch.setattr(time, "time", lambda: clock() + (0 if threading.current_thread() is cartera else 600))
        http.get(address)
    http.get(come_back(http, provider))
    accounts.change(site, accounts.everyone(site)[0].name, disabled=True)
    http.get(come_back(http, provider))
    for line, words in zip(said(caplog), ("access_denied", "its cookie", "clock", "is disabled"), strict=True):
        assert words in line and httpx.URL(address).params["code"] not in line


def test_a_changed_issuer_is_noticed_at_the_start(visitor, provider, site, caplog):
    accounts.sign_in_by_provider(site, provider.issuer, {"sub": "1"}, "")
    visitor()
    assert said(caplog) == []
    accounts.sign_in_by_provider(site, "https://old.example.test", {"sub": "2"}, "")
    visitor()
    assert said(caplog)[0].endswith("cartera user relink --from-issuer https://old.example.test")


def test_each_failure_with_a_password_is_logged_with_its_reason(make_client, site, caplog, monkeypatch):
    monkeypatch.setitem(accounts.MOST_FAILURES, "user", 2)
    client = make_client(sign_in=True)
    accounts.add(site, "ana", PASSWORD)
    client.sign_in("SECRET", "SECRET")
    client.sign_in("ana", "SECRET")
    accounts.change(site, "ana", disabled=True)
    for _ in range(3):
        client.sign_in("ana", PASSWORD)
    client.http.post("sign-in", data={"csrf": "SECRET"})
    client.http.post("sign-in", headers={"Origin": "https://SECRET.test"})
    reasons = ["no account", "wrong password for 'ana'", "disabled", "disabled", "'ana' is blocked", "cookie", "Origin"]
    for line, words in zip(said(caplog), reasons, strict=True):
        assert line.startswith("Sign-in from 127.0.0.1 failed") and words in line
        assert "secret" not in line.lower() and PASSWORD not in line


@pytest.mark.parametrize(
    ("headers", "root"),
    [
        ({"Referer": "https://risk.test:8443/sign-in", "Sec-Fetch-Site": "same-origin"}, "https://risk.test:8443"),
        ({"X-Forwarded-Port": "8443"}, "https://risk.test:8443"),
        ({"X-Forwarded-Port": "443"}, "https://risk.test"),
        ({"X-Forwarded-Port": "8080", "Referer": "https://risk.test/sign-in"}, "https://risk.test"),
        ({"Referer": "https://risk.test:9000/", "Sec-Fetch-Site": "same-site"}, "https://risk.test"),
        ({"Referer": "https://other.test/", "Sec-Fetch-Site": "same-origin"}, "https://risk.test"),
    ],
)
def test_the_provider_sends_the_browser_back_to_its_own_port(visitor, headers, root):
    there = visitor(proxies=1).get("sign-in/provider", headers={"Host": "risk.test"} | headers).headers["Location"]
    assert httpx.URL(there).params["redirect_uri"] == f"{root}/sign-in/callback"
