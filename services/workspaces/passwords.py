"""Which new passwords are good enough, and how they are stored. Nothing is asked of another host."""

import functools
import re
import secrets
import threading

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from zxcvbn import zxcvbn

from models.core.messages import InputError
from models.core.names import fold

SHORTEST = 12
JUDGED = 40  # characters; zxcvbn is slow on more
LEAST_SCORE = 3  # of zxcvbn's 0 to 4: a hundred million guesses

# What a guesser would try first here. zxcvbn's own lists are mostly English.
_OBVIOUS = """
cartera banco bank central superintendencia supervision riesgo riesgos risk credito credit finanzas economia
estabilidad financiera sistema analista analyst administrador administrator admin usuario user
contrasena contrasenia clave password secreta secreto segura seguro seguridad acceso entrar nueva nuevo temporal
prueba cambiar cambiame bienvenido bienvenida welcome hola mundo qwerty qwertyuiop asdfghjkl asdfghjkln
mi mis tu te el la los de del es esta una y yo soy con por para amo amor quiero mucho siempre vida corazon familia
mama papa madre hijos dios jesus cristo jesucristo fiel bendicion princesa princesita mariposa estrella estrellita
angel angelito hermosa bonita preciosa chocolate felicidad libertad esperanza amigos futbol barcelona real madrid
uno dos tres cuatro cinco seis siete ocho nueve diez lunes martes miercoles jueves viernes sabado domingo
enero febrero marzo abril mayo junio julio agosto septiembre setiembre octubre noviembre diciembre
primavera verano otono invierno america argentina bolivia chile colombia costa rica cuba ecuador salvador espana
guatemala honduras mexico nicaragua managua panama paraguay peru republica dominicana uruguay venezuela
"""

_hasher = PasswordHasher()
_lock = threading.Lock()  # zxcvbn keeps the extra words in a global


def require_strong(password: str, user: str) -> None:
    if len(password) < SHORTEST:
        raise InputError("A password needs at least {count} characters. Choose a longer one.", count=SHORTEST)
    words = [*re.findall(r"[a-z]+", user), *_OBVIOUS.split()]
    start = password[:JUDGED]
    plain = "".join(fold(character) or character for character in start)[:JUDGED]  # without case or accents
    with _lock:
        score = min(zxcvbn(text, [user, *words])["score"] for text in (start, plain))
    if score < LEAST_SCORE or _made_of(words, "".join(filter(str.isalpha, plain))):
        raise InputError(
            "That password is too easy to guess: it is a common one, a pattern, or made of obvious words such as the "
            "user name. Use several unrelated words."
        )


def _made_of(words: list[str], letters: str) -> bool:
    """Whether the letters are those words and nothing else, in any order."""
    ends = {0}  # the places that a run of words reaches
    for place in range(len(letters)):
        if place in ends:
            ends |= {place + len(word) for word in words if letters.startswith(word, place)}
    return bool(letters) and len(letters) in ends


def hashed(password: str, user: str) -> str:
    """What to store for a new password."""
    require_strong(password, user)
    return _hasher.hash(password)


@functools.cache
def _decoy() -> str:
    """Checked where there is no password, so that the answer takes as long."""
    return _hasher.hash(secrets.token_hex())


def matches(stored: str | None, password: str) -> bool:
    try:
        return _hasher.verify(stored or _decoy(), password)
    except VerificationError:
        return False
