"""`cartera user relink`: people find their workspaces after their identity at the provider has changed."""

import pytest

from services.workspaces import accounts, deleted, workspace
from tests.support.client import PASSWORD
from tests.support.commands import command

OLD, NEW = "https://old.example.test", "https://new.example.test"


@pytest.fixture
def relink(site, monkeypatch):
    monkeypatch.setenv("CARTERA_OIDC_ISSUER", NEW)
    monkeypatch.setenv("CARTERA_OIDC_CLIENT_ID", "id")
    return lambda *arguments: command("user", "relink", *arguments, "--data-dir", site.config.data_dir)


def token_of(site, issuer, subject, person):
    claims = {"sub": subject, "email": f"{person}@bank.test", "email_verified": True}
    return accounts.sign_in_by_provider(site, issuer, claims, "")


def arrives(site, issuer, subject, person):
    """The workspace that opens when they sign in."""
    return workspace.enter(site, accounts.session_of(site, token_of(site, issuer, subject, person)).user)


def roles(site, user):
    return {each.name: each.role for each in workspace.accessible(site, user)}


def test_a_new_address_of_the_provider_strands_nobody(site, relink):
    ana, luis = arrives(site, OLD, "1", "ana"), arrives(site, OLD, "2 b", "luis")
    elsewhere = arrives(site, f"{OLD}/other", "3", "eva")
    assert arrives(site, NEW, "1", "ana").id != ana.id  # nothing is inferred
    done = relink("--from-issuer", f"{OLD}/")
    assert done.code == 0 and "ana@bank.test, luis@bank.test" in done.out
    assert (arrives(site, NEW, "1", "ana").id, arrives(site, NEW, "2 b", "luis").id) == (ana.id, luis.id)
    assert roles(site, ana.user) == {ana.name: "owner"} and len(accounts.everyone(site)) == 3
    assert arrives(site, NEW, "3", "eva").id != elsewhere.id


def test_a_relinked_account_gets_all_that_the_newer_one_had(site, relink):
    ana, newer, luis = arrives(site, OLD, "1", "ana"), arrives(site, NEW, "x", "ana"), arrives(site, NEW, "y", "luis")
    newer.save_document("report", "Begun meanwhile", {"items": []}, 0)
    workspace.create(site, newer.user, "Binned").delete()
    ana.share(newer.user, "viewer")
    for name, shares in {"A": ("viewer", "editor"), "B": ("editor", "viewer"), "C": (None, "viewer")}.items():
        shared = workspace.create(site, luis.user, name)
        for user, role in zip((ana.user, newer.user), shares, strict=True):
            if role:
                shared.share(user, role)
    open_sessions = [token_of(site, OLD, "1", "ana"), token_of(site, NEW, "x", "ana")]

    assert relink(ana.user, "--from-account", newer.user).code == 0
    assert arrives(site, NEW, "x", "ana").user == ana.user and ana.members() == {}
    assert roles(site, ana.user) == {
        ana.name: "owner",
        newer.name: "owner",
        "A": "editor",
        "B": "editor",
        "C": "viewer",
    }
    assert [entry.name for entry in deleted.listed(ana)] == ["Binned"] and roles(site, newer.user) == {}
    assert not any(accounts.session_of(site, token) for token in open_sessions)
    assert arrives(site, OLD, "1", "ana").user != ana.user
    assert (ana.user, "account_relinked", newer.user) in [
        (row.user, row.action, row.detail) for row in site.audit_log()
    ]


def test_a_local_account_moves_to_the_provider_and_stays_disabled_if_it_was(site, relink):
    accounts.add(site, "ana", PASSWORD)
    accounts.change(site, "ana", disabled=True)
    assert relink("ana", "--from-account", arrives(site, NEW, "1", "ana").user).code == 0
    assert [tuple(each) for each in accounts.everyone(site)] == [("ana", f"{NEW} 1", True)]
    assert not accounts.has_password(site, "ana")


def test_a_mistaken_command_says_what_to_write_and_changes_nothing(site, relink):
    name = arrives(site, OLD, "1", "ana").user
    accounts.add(site, "luis", PASSWORD)
    before = accounts.everyone(site)
    for arguments, words in {
        (name,): "Write either",
        (name, "--from-issuer", OLD): "Write either",
        (name, "--from-account", name): "another account",
        (name, "--from-account", "luis"): "another account",
        ("nobody", "--from-account", name): "no user 'nobody'",
        ("--from-issuer", NEW): "the old one",
        ("--from-issuer", "https://old.example"): OLD,
    }.items():
        done = relink(*arguments)
        assert done.code == 2 and words in done.said, arguments
    assert accounts.everyone(site) == before
