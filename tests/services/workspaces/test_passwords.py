import pytest
from argon2 import PasswordHasher

from models.core.messages import InputError
from services.storage.catalogue import users
from services.workspaces import accounts, passwords

GUESSABLE = [
    *("aaaaaaaaaaaa", "password1234", "123456789012", "qwertyuiopasdf", "abcabcabcabc", "P@ssw0rd1234", "ab" * 100),
    *("Password123!", "iloveyou1234", "1q2w3e4r5t6y", "passwordpassword", "administrator", " " * 12, "ñ" * 12),
    *("contraseña123", "Contrasena2026!", "CONTRASEÑA1234", "c0ntr4s3ñ4123", "micontraseñasegura", "teamomiamor1"),
    *("Banco Central 2026!", "cartera123456", "Nicaragua2026*", "administrador", "Septiembre.2026", "tequieromucho"),
    *("xiomara.quezada", "Xiomara.Quezada.2026", "quezadaxiomara1", "qwertyuiopñlkj", "estrellita123", "welcome2026!!"),
]
GOOD = [
    *("a long test password", "another long password", "a brand new passphrase", "mi gato duerme en el tejado"),
    *("kT9#vq2Lm!xz", "739184620573918", "una cartera verde bajo la lluvia", "的一是不了人我在有他这中大"),
    "the quarterly figures arrive by mule on a wet tuesday, and nobody reads them before lunch " * 2,
]


@pytest.mark.parametrize("password", GUESSABLE)
def test_a_guessable_password_is_refused(password):
    with pytest.raises(InputError, match="easy to guess"):
        passwords.require_strong(password, "xiomara.quezada")


@pytest.mark.parametrize("password", GOOD)
def test_a_good_password_of_any_characters_is_taken_as_typed(password):
    stored = passwords.hashed(password, "xiomara.quezada")
    assert passwords.matches(stored, password) and not passwords.matches(stored, password[:-1])


def test_a_weak_password_that_is_already_stored_still_works_but_cannot_be_set_again(site):
    site.write(users.insert().values(name="ana", password=PasswordHasher().hash("password1234")))
    assert accounts.sign_in(site, "ana", "password1234", "")
    with pytest.raises(InputError, match="easy to guess"):
        accounts.change(site, "ana", password="password1234")
    with pytest.raises(InputError, match="easy to guess"):
        accounts.add(site, "luis", "password1234")
