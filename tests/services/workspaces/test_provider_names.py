"""The name that owners share by cannot be had by asking the OpenID provider for it."""

import re

import pytest

from models.core.messages import InputError
from services.storage.catalogue import users
from services.workspaces import accounts

ISSUER = "https://id.example.test"


def name_for(site, subject, **claims):
    return accounts.session_of(site, accounts.sign_in_by_provider(site, ISSUER, {"sub": subject, **claims}, "")).user


@pytest.mark.parametrize(
    "claims",
    [
        {"preferred_username": "ana"},
        {"preferred_username": "ana@bank.test"},
        {"email": "ana@bank.test"},
        {"email": "ana@bank.test", "email_verified": "false"},
        {"email": "ana@ban\N{KELVIN SIGN}.test", "email_verified": True},
        {"email": "ana", "email_verified": True},
    ],
)
def test_a_name_that_the_provider_does_not_vouch_for_carries_a_tag(site, claims):
    first, second = name_for(site, "1", **claims), name_for(site, "2", **claims)
    assert first != second and all(re.fullmatch(r"ana-[0-9a-f]{8}", name) for name in (first, second))
    assert name_for(site, "3", preferred_username=first).startswith(f"{first}-")
    assert name_for(site, "1", preferred_username="renamed") == first


def test_a_verified_address_is_the_name_and_never_opens_an_account_that_has_it(site):
    claims = {"email": "Ana@Bank.test", "email_verified": True, "preferred_username": "governor"}
    assert name_for(site, "1", **claims) == "ana@bank.test"
    assert name_for(site, "2", **claims).startswith("governor-")


def test_an_earlier_account_keeps_its_name_until_it_is_disabled(site):
    site.write(users.insert().values(name="ana", subject=f"{ISSUER} 1"))
    assert name_for(site, "1", email="ana@bank.test", email_verified=True) == "ana"
    accounts.change(site, "ana", disabled=True)
    with pytest.raises(InputError, match="disabled"):
        name_for(site, "1")
    assert site.audit_log()[-1].action == "sign_in_failed"
