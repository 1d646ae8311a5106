"""The parts of a loan book, and the names in English, Spanish and Portuguese of the published tables' segments."""

import re

from models.core.names import fold

PANEL = ("lender", "lender_type", "segment")  # the columns that tell one period's rows apart
_TYPES = {  # the first that matches
    "microcredit": r"micro",
    "commercial": r"comerci|commerci|corpora|empres|business|\bfirm|\b(mi)?pymes?\b|\b[sp]mes?\b|\bcre\b|juridic"
    r"|productiv|industr|agr[io]|wholesale|mayorista|\btrade\b|\b(no|non|nao) ?(residen|retail|minorista)",
    "mortgage": r"mortg|hipot|vivienda|habitac|housing|residen[ct]ial|\bhomes?\b|imobiliari|moradia",
    "revolving": r"tarjeta|\bcards?\b|creditcard|\bcart(ao|oes)\b|revolv|rotativ|\btdc\b|overdraft|sobregiro",
    "consumer": r"consum|retail|minorista|varejo|persona|pessoa|househ|hogar|familia|\bauto(s|mo\w+)?\b|vehic|veicul"
    r"|\bcars?\b|nomina\b|libranza|consignad|payroll|student|educa",
}


def loan_type(name: object) -> str | None:
    """What a segment's name says of its loans, if anything."""
    words = fold(name).replace("_", " ")
    return next((kind for kind, pattern in _TYPES.items() if re.search(pattern, words)), None)


def segment_kind(name: object) -> str:
    """Which row of the published tables a segment follows. Any unknown one follows the commercial row."""
    kind = loan_type(name) or "commercial"
    return "consumer" if kind == "revolving" else kind
