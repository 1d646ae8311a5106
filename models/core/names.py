"""Compare names as people do."""

import re
import unicodedata


def fold(name: object) -> str:
    """A name without case, accents or punctuation: 'Días de mora' is 'dias_de_mora'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")
