"""Proxies, idle sessions, changing a password, and what the audit log says of refusals."""

import re
import sys
import time

import pytest
from sqlalchemy.exc import OperationalError

from models.core.messages import InputError
from services.datasets import store
from services.storage.catalogue import activity
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts, refusals, workspace
from tests.support.client import callback_body
from tests.support.samples import series_csv
from tests.support.server import Server

PASSWORD, NEW = "a long test password", "mi gato duerme en el tejado"
FORWARDING = ["Forwarded", "Via", "X-Real-IP", "True-Client-IP", "CF-Connecting-IP", "X-Original-URL"] + [
    f"X-Forwarded-{name}" for name in ("For", "Host", "Proto", "Port", "Prefix")
]


@pytest.fixture
def ana(make_client, site):
    client = make_client(sign_in=True)
    accounts.add(site, "ana", PASSWORD)
    assert client.sign_in("ana", PASSWORD).status_code == 200
    return client


@pytest.fixture
def wait(monkeypatch):
    clock, ahead = time.time, []
    monkeypatch.setattr(time, "time", lambda: clock() + 60 * sum(ahead))
    return lambda minutes: ahead.append(minutes)


def signed_in(client):
    return client.http.get("_dash-layout").status_code == 200


def logged(site, action):
    return [(row.user, row.detail) for row in site.audit_log() if row.action == action]


def change(client, current, new, again=None):
    token = re.search(r'name="csrf" value="([^"]+)', client.http.get("password").text)[1]
    form = {"current": current, "new": new, "again": again or new, "csrf": token}
    return client.http.post("password", data=form, headers={"X-CSRFToken": ""})


def test_a_long_upload_is_not_idleness(ana, wait, monkeypatch):
    def slowly(*arguments):
        wait(45)
        return receive(*arguments)

    receive = store.receive
    monkeypatch.setattr(store, "receive", slowly)
    ana.add("s.csv", series_csv())
    assert signed_in(ana)


def test_without_sign_in_a_forwarded_request_is_refused(make_client):
    http = make_client(proxies=1).http
    for header in FORWARDING:
        for path in ("", "_dash-layout", "health"):
            assert "proxy" in http.get(path, headers={header: ""}).json()["error"], header
    assert http.get("").status_code == 200


def test_a_setting_allows_a_proxy_but_no_other_host_or_origin(make_client):
    http = make_client(allow_proxy_without_sign_in=True).http
    proxy = {"X-Forwarded-Host": "hub.example.test", "Origin": "https://hub.example.test"}
    assert http.get("", headers=proxy).status_code == 200
    for other in ({"Origin": "https://other.test"}, {"Origin": "http://["}, {"Host": "hub.example.test"}):
        assert http.get("", headers=proxy | other).status_code == 403


@pytest.mark.server
def test_waitress_does_not_hide_the_proxy(tmp_path):
    as_on_windows = (
        "import sys, types, app, cartera.cli, services.operations.serving as serving; app._prepare = print; "
        "serving.sys = types.SimpleNamespace(platform='win32'); sys.exit(cartera.cli.main())"
    )
    with Server(tmp_path, command=[sys.executable, "-c", as_on_windows]) as server:
        answers = [server.client().http.get("", headers={header: "1"}) for header in FORWARDING]
    assert {(answer.status_code, answer.headers["Server"]) for answer in answers} == {(403, "waitress")}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"sign_in": True}, "max-age=31536000; includeSubDomains"),
        ({"sign_in": True, "path_prefix": "/risk/"}, "max-age=31536000"),
        ({"sign_in": True, "secure_cookies": False}, None),
        ({}, None),
    ],
)
def test_browsers_are_held_to_https_where_the_cookies_need_it(make_client, settings, expected):
    http = make_client(**settings).http
    assert {http.get(path).headers.get("Strict-Transport-Security") for path in ("health", "nowhere")} == {expected}


def test_a_session_lasts_while_it_is_used_and_polls_are_not_use(ana, wait):
    for _ in range(3):
        wait(25)
        assert ana.open("workspaces").errors == []
    poll = callback_body({"page": "workspaces", "stamp": 1, "action": {"name": "poll"}})
    statuses = []
    for _ in range(3):
        wait(12)
        statuses.append(ana.http.post("_dash-update-component", json=poll).status_code)
    assert statuses == [200, 200, 401] and not signed_in(ana)


def test_use_does_not_prolong_a_session_past_its_hours(ana, wait):
    alive = []
    for _ in range(20):
        wait(25)
        alive.append(signed_in(ana))
    assert alive == [True] * 19 + [False]


def test_use_is_noted_once_a_minute_and_a_failed_note_fails_nothing(ana, site, wait, monkeypatch):
    def full(*_):
        raise OperationalError("", {}, OSError("database or disk is full"))

    first = site.rows(activity.select())
    assert signed_in(ana) and site.rows(activity.select()) == first
    wait(2)
    monkeypatch.setattr(Site, "write", full)
    assert signed_in(ana)
    assert ana.http.post("sign-out", headers={"X-CSRFToken": "stale"}).status_code == 403


def test_changing_ones_password_ends_the_other_sessions(ana, make_client, site):
    elsewhere, copy = make_client(), make_client()
    elsewhere.sign_in("ana", PASSWORD)
    copy.http.cookies = dict(ana.http.cookies)
    assert '"/password"' in ana.http.get("_dash-layout").text.replace("\\u002f", "/")
    assert "current password is wrong" in change(ana, "wrong", NEW).text
    assert "differ" in change(ana, PASSWORD, NEW, again=NEW + "x").text
    assert "easy to guess" in change(ana, PASSWORD, "password1234").text
    assert "same as" in change(ana, PASSWORD, PASSWORD).text
    form = {"current": PASSWORD, "new": NEW, "again": NEW}
    assert ana.http.post("password", data=form, headers={"X-CSRFToken": ""}).status_code == 403
    assert signed_in(elsewhere) and signed_in(copy)

    assert "has been changed" in ana.http.get(change(ana, PASSWORD, NEW).headers["Location"]).text
    assert signed_in(ana) and not signed_in(elsewhere) and not signed_in(copy)
    assert [elsewhere.sign_in("ana", each).status_code for each in (PASSWORD, NEW)] == [401, 200]
    assert len(logged(site, "password_changed")) == len(logged(site, "password_change_failed")) == 1


def test_guesses_at_the_current_password_are_throttled(ana, site):
    assert [change(ana, "wrong", NEW).status_code for _ in range(6)] == [400] * 5 + [429]
    assert change(ana, PASSWORD, NEW).status_code == 429
    assert [user for user, _ in logged(site, "locked_out")] == ["ana"]


def test_an_account_of_the_provider_cannot_be_given_a_password_from_the_page(site):
    token = accounts.sign_in_by_provider(site, "https://id.example.test", {"sub": "1"}, "")
    with pytest.raises(InputError, match="current password is wrong"):
        accounts.change_own_password(site, accounts.session_of(site, token).user, "", NEW, "")


def test_signing_in_again_ends_the_session_that_the_browser_had(ana, make_client):
    copy = make_client()
    copy.http.cookies = dict(ana.http.cookies)
    ana.http.headers.pop("X-CSRFToken")
    ana.sign_in("ana", PASSWORD)
    assert signed_in(ana) and not signed_in(copy)


def test_a_lock_out_is_logged_once_and_never_by_an_unknown_name(ana, make_client, site):
    stranger = make_client()
    for name in ("ana", "SECRET"):
        assert [stranger.sign_in(name, "SECRET").status_code for _ in range(9)][-1] == 429
    assert [user for user, _ in logged(site, "locked_out")] == ["ana", ""]
    assert "secret" not in str(site.audit_log()).lower()


def test_refusals_are_logged_without_what_was_sent(ana, site):
    ana.http.put("upload?name=SECRET", headers={"X-CSRFToken": "SECRET"}, content=b"SECRET")
    ana.http.get("SECRET", headers={"Origin": "https://SECRET.test"})
    viewer = workspace.Workspace(site, "w1", "SECRET", "ana", "viewer")
    for check in (viewer.require_editor, viewer.require_owner):
        with pytest.raises(workspace.Forbidden):
            check()
    reasons = ["csrf 127.0.0.1", "origin 127.0.0.1", "not an editor", "not the owner"]
    assert logged(site, "refused") == [("ana", reason) for reason in reasons]
    assert site.audit_log()[-1].workspace == "w1" and "SECRET" not in str(site.audit_log())


def test_any_route_that_answers_forbidden_is_logged(ana, site):
    def closed():
        raise workspace.Forbidden("SECRET")

    ana.app.server.view_functions["files.upload"] = closed
    assert ana.upload("a.csv", b"").status_code == 403
    assert logged(site, "refused") == [("ana", "route files.upload")]


def test_strangers_cannot_flood_the_log_or_crowd_out_a_user(make_client, tmp_path, wait):
    http, site = make_client(sign_in=True, proxies=1).http, Site(Config(tmp_path / "data"))
    for address in ["SECRET", *(f"192.0.2.{number}" for number in range(100))]:
        assert http.post("sign-in", headers={"X-Forwarded-For": address}).status_code == 403
    assert len(site.audit_log()) == refusals.MOST_AN_HOUR and "SECRET" not in str(site.audit_log())
    assert "no more" in site.audit_log()[-1].detail
    refusals.record(site, "ana", "refused")
    wait(61)
    http.post("sign-in")
    assert [row.user for row in site.audit_log()[refusals.MOST_AN_HOUR :]] == ["ana", ""]
