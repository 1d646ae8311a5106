"""Compare names as people do."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Collection

SYSTEM = "(system)"  # in a column of lenders, the row for all of them


def fold(name: object) -> str:
    """A name without case, accents or punctuation: 'Días de mora' is 'dias_de_mora'."""
    return _folded(str(name))


@functools.lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def words(name: object) -> str:
    """As `fold`, but also split where words run together: 'CreditoTotal_30Dias' is 'credito_total_30_dias'."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-zí])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d]{2})(?=\d)", " ", str(name)))


def unused_name(name: str, taken: Collection[str]) -> str:
    """The name, with a number after it if it is taken."""
    numbered = (f"{name} ({count})" for count in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def lender_key(name: object) -> str:
    """As `fold`, and without a closing S.A. or Ltd."""
    return re.sub(r"(_(s_?a_?a?|ltda?|limited|limitada|r_?l))+$", "", fold(name))
