"""Compare names as people do."""

import re
import unicodedata


def fold(name: object) -> str:
    """A name without case, accents or punctuation: 'Días de mora' is 'dias_de_mora'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def words(name: object) -> str:
    """As `fold`, but also split where words run together: 'CreditoTotal_30Dias' is 'credito_total_30_dias'."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-zí])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d]{2})(?=\d)", " ", str(name)))
