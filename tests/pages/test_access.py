import re
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

from app import PAGES
from services.storage import catalogue
from services.workspaces import accounts
from tests.support.client import PASSWORD, callback_body
from tests.support.samples import balances_csv, registry_csv, series_csv

OPEN = {"/health", "/sign-in", "/sign-in/provider", "/sign-in/callback", "/assets/<path:filename>"}


def requests_to(app, **fill):
    for rule in app.server.url_map.iter_rules():
        for method in rule.methods - {"OPTIONS", "HEAD"}:
            yield rule.rule, method, re.sub(r"<(?:\w+:)?(\w+)>", lambda found: fill.get(found[1], "x"), rule.rule)


def callbacks_of(app):
    return [output for output, callback in app.callback_map.items() if "callback" in callback]


def join(owner, member, name, role):
    owner.open("workspaces").set({"user": name, "role": role}).do("share")
    member.open("workspaces").do("open", owner.workspace)


def test_signed_out_every_route_and_callback_is_closed(user, make_client):
    app, stranger = user("first").app, make_client()
    stranger.http.headers["X-CSRFToken"] = re.search(r'name="csrf" value="([^"]+)', stranger.http.get("sign-in").text)[
        1
    ]
    closed = [(method, path) for rule, method, path in requests_to(app) if rule not in OPEN]
    assert len(closed) > 14
    for method, path in closed:
        assert stranger.http.request(method, path).status_code == 401, path
    assert len(callbacks_of(app)) == 2
    for output in callbacks_of(app):
        assert (
            stranger.http.post("_dash-update-component", json=callback_body({}) | {"output": output}).status_code == 401
        )
    assert stranger.http.get("losses", headers={"Accept": "text/html"}).headers["Location"] == "/sign-in"
    assert stranger.http.get("health").text == "ok"


def test_another_users_ids_give_nothing(user):
    first, second = user("first"), user("second")
    ids = [first.add("SECRET.csv", content) for content in (series_csv(y0="SECRET"), balances_csv(), registry_csv())]
    seen = {page: first.open(page).set({"show_ids": True, "replicates": 1_000}) for page in PAGES}
    seen["forecasts"].do("add_to_report", {"tab": "", "key": "fan"})
    job = seen["losses"].set({"replicates": 1_000_000, "sample_size": 900_000}).argument("resume")
    stored = user.site.rows(catalogue.datasets.select())
    second.open("data").press("demo")
    for identity in ids:
        for rule, method, path in requests_to(first.app, identity=identity, name="losses", form="docx"):
            if rule != "/sign-out":
                query, body = (
                    {"into": identity, "name": "Financial stability report", "study": first.study},
                    {"values": {"data/loans": identity}, "names": ["SECRET.csv"]},
                )
                response = second.http.request(method, path, params=query, json=body)
                assert b"SECRET" not in response.content
                is_closed = rule.startswith(("/download", "/upload")) and rule != "/upload/known"
                assert response.status_code >= 400 or not is_closed, rule
        for (page, shown), second.study in product(seen.items(), (first.study, None)):
            held = {key: value for key, value in shown.reply["values"].items() if key.startswith("data/")}
            values = held | {"@data": identity, "data/scenarios": ids, "datasets": ids}
            for action in (
                None,
                {"name": "delete", "argument": identity} if page == "data" else {"name": "resume", "argument": job},
            ):
                reply = second.ask(page, {"visit": "v", "values": values, "showing": identity, "action": action})
                assert "SECRET" not in reply.everything and not reply.reply["record"].get("data")
    jobs = user.site.rows(catalogue.jobs.select())
    assert [row.status for row in jobs] == ["asking"]
    assert user.site.rows(catalogue.datasets.select()) == stored


def test_two_users_with_equal_settings_each_get_their_own_answer(user):
    clients = [user("first"), user("second")]
    for client, scale in zip(clients, (1, 2), strict=True):
        client.add("same.csv", f"period,A,D\n2020-01,1000,{10 * scale}\n2020-02,1000,{10 * scale}".encode())
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda client: client.open("indicator").texts("figure")[1], clients * 6))
    assert replies == ["Default rate 0.20% a month", "Default rate 0.40% a month"] * 6


def test_a_viewer_sees_results_but_no_loans_and_changes_nothing(user):
    owner, viewer = user("owner"), user("viewer")
    dataset = owner.add("r.csv", registry_csv())
    owner.open("losses").set({"show_ids": True, "replicates": 1_000, "tab": "concentration"}).do(
        "add_to_report", {"tab": "concentration", "key": "largest"}
    )
    join(owner, viewer, "viewer", "viewer")
    shown = viewer.open("losses", tab="concentration")
    assert "lorenz" in shown.exhibits and "largest" not in shown.exhibits
    assert not any("SECRET" in viewer.open(page).everything for page in ("data", "losses", "report"))
    for method, path in (
        ("GET", f"download/dataset/{dataset}"),
        ("POST", "download/bundle/losses"),
        ("PUT", "upload"),
        ("POST", "download/study"),
        ("PUT", "upload/study"),
        ("POST", "upload/known"),
    ):
        assert viewer.http.request(method, path, json={}).status_code == 403
    viewer.open("data").do("delete", dataset)
    shown.set({"confidence": 0.9})
    assert owner.open("losses").reply["record"]["spec"]["confidence"] == 0.99
    owner.open("workspaces").do("unshare", "viewer")
    assert dataset not in viewer.open("data").everything


def test_two_editors_cannot_overwrite_each_other_in_silence(user):
    owner, editor = user("owner"), user("editor")
    owner.add("b.csv", balances_csv())
    owner.open("indicator").do("add_to_report", {"tab": "", "key": "indicator"})
    join(owner, editor, "editor", "editor")
    mine, theirs = owner.open("data"), editor.open("data")
    mine.set({"name": "Mine"})
    assert "Someone else changed" in theirs.set({"name": "Theirs"}).errors[0]
    assert "Someone else changed" in theirs.set({"frequency": "quarterly"}).errors[0]
    mine, theirs = owner.open("report"), editor.open("report")
    mine.write(0, "First.")
    refused = theirs.write(0, "Second.")
    assert refused["error"] == "owner has just changed this paragraph, which now reads: First."
    assert owner.open("report").paragraphs[0]["text"] == "First."
    theirs.write(0, "Second.", seen=refused["theirs"], in_place_of_theirs=True)
    (paragraph,) = owner.open("report").paragraphs
    assert (paragraph["text"], paragraph["earlier"]) == ("Second.", ["First."])


def test_passwords_throttling_and_sessions(user, make_client, monkeypatch):
    first, other = user("first"), make_client()
    assert [other.sign_in("first", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert other.sign_in("first", PASSWORD).status_code == 429
    accounts.change(user.site, "first", password=PASSWORD + "2")
    assert first.http.get("_dash-layout").status_code == 401
    cookie = other.sign_in("first", PASSWORD + "2").history[0].headers["Set-Cookie"]
    assert all(flag in cookie for flag in ("Secure", "HttpOnly", "SameSite=Lax"))
    assert other.http.put("upload", headers={"X-CSRFToken": "stale"}, content=balances_csv()).status_code == 403
    with monkeypatch.context() as later:
        expired = time.time() + 8 * 3600 + 1
        later.setattr(accounts.time, "time", lambda: expired)
        assert other.http.get("_dash-layout").status_code == 401
    kept = dict(other.http.cookies)
    other.http.post("sign-out")
    other.http.cookies = kept
    assert other.http.get("_dash-layout").status_code == 401


def test_the_quota_and_the_audit_log(user):
    owner = user("owner")
    user("other")
    dataset = owner.add("SECRET.csv", balances_csv())
    assert "quota" in owner.upload("big.csv", registry_csv(30_000)).json()["error"]
    owner.http.get(f"download/dataset/{dataset}")
    owner.open("workspaces").set({"user": "other"}).do("share")
    owner.open("data").press("delete")
    log = [row for row in user.site.audit_log() if row.user == "owner"]
    assert [row.action for row in log] == ["account_added", "sign_in", "upload", "export", "share", "delete"]
    assert "SECRET" not in str(log)


def test_without_sign_in_foreign_hosts_and_origins_are_refused(client):
    assert "script-src 'self' 'sha256" in client.http.get("").headers["Content-Security-Policy"]
    for headers in (
        {"Host": "example.test"},
        {"Origin": "https://example.test"},
        {"Origin": "null"},
        {"Origin": "http://localhost:9"},
    ):
        assert client.http.put("upload", headers=headers, content=balances_csv()).status_code == 403


def test_an_unexpected_error_is_logged_without_its_text(client, monkeypatch, caplog):
    def fail(*_):
        raise ValueError("SECRET")

    monkeypatch.setattr("components.views.indicator.summary", fail)
    shown = client.open("indicator")
    assert "unexpected error (ValueError)" in shown.errors[0]
    assert "ValueError at" in caplog.text and "SECRET" not in caplog.text + shown.everything
