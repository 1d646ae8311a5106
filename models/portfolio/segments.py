"""The parts of a loan book, and the names in English, Spanish and Portuguese of the published tables' segments."""

import re

from models.core.names import fold

PANEL = ("lender", "lender_type", "segment")  # the columns that tell one period's rows apart
_SEGMENTS = {"microcredit": "micro", "mortgage": "mortg|hipot|vivienda|habitac|housing", "consumer": "consum"}


def segment_kind(name: object) -> str:
    """Which row of the published tables a segment follows. Any unknown one follows the commercial row."""
    for kind, pattern in _SEGMENTS.items():
        if re.search(pattern, fold(name)):
            return kind
    return "commercial"
