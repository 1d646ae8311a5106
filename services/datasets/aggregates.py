"""Whether a dataset is shown to be an aggregate. Whatever is not may hold single loans.

The answer comes from the stored table and from what the reader recorded of the file, so it needs no new upload.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Literal

import pandas as pd

from models.core.names import fold
from models.portfolio.segments import PANEL
from services.datasets.record import Dataset
from services.reading import roles
from services.reading.classes import classes
from services.reading.panels import LABELS
from services.reading.roles import LOAN_LEVEL
from services.storage import cache

# aggregate  one row a period, or a period and lender, lender type or segment
# rows       its rows may be loans, so those behind a result can be counted
# opaque     its columns or its periods may be loans, so they cannot
Grain = Literal["aggregate", "rows", "opaque"]

MOST_SEGMENTS = 40
MOST_NUMBERED = 12  # labels such as L1, L2: more of them are taken for ids
_PIVOTED = "{sheet}: long format, so each value of {keys} became a series."  # as stored among the reader's notes
_RENAMED = "{sheet}: series that share a name with others are here called {names}."
_DEBTOR = (
    "debtor|borrower|obligor|customer|client|counterparty|deudor|cliente|prestatario|acreditado|titular|contraparte|"
    "devedor|mutuario"
)
_NUMBER = "(id|cod|code|codigo|no|nro|num|numero|name|nombre|nome)"
_PAPERS = "nit|rut|ruc|cuit|cpf|cnpj|dni|cedula|documento?|identificacion|pasaporte|passport|apellidos?|surname"
_IDENTIFIES = rf"(?!(.*_)?(por|per|by|saldo)_({_DEBTOR}))(.*_)?({_DEBTOR}|{_PAPERS})(_.*|{_NUMBER})?"
_LENDER = "lender|bank|banc|entidad|institu|cooperativa|financiera"
_HEADINGS = {  # what the heading of each label of an aggregate has in it
    "lender": _LENDER,
    "lender_type": rf"{_LENDER}|ownership|type|tipo|group|grupo|sector",
    "segment": rf"{roles.ROLES['segment']}|sector|cartera|carteira|actividad|activity|region",
}
_DESCRIBES_SERIES = (
    rf"({_NUMBER}_(de_|del_|da_|do_)?)?(series?|variable|variavel|indicator|indicador|concepto?|scenario|escenario|"
    rf"cenario|country|pais|currency|moneda|moeda|units?|unidad|unidade|frequency|frecuencia|source|fuente|fonte|"
    rf"class|clase|{roles.ROLES['rating']})(_?{_NUMBER})?"
)


def grain(dataset: Dataset, workspace: str, load: Callable[[], pd.DataFrame]) -> Grain:
    """`load` gives its table."""
    key = f"grain {dataset.id} {dataset.revision} {dataset.table}"
    if (found := cache.recall(workspace, key)) is None:
        cache.remember(workspace, key, found := _grain(dataset, load))
    return found


def _grain(dataset: Dataset, load: Callable[[], pd.DataFrame]) -> Grain:
    if not dataset.table:
        return "opaque"
    if dataset.synthetic:
        return "rows" if dataset.kind in LOAN_LEVEL else "aggregate"
    mapped = dataset.guesses.get("roles", {})
    if any(_identifies(header) for role, header in mapped.items() if role in (*PANEL, "collateral")):
        return "opaque"  # a debtor with many loans would be named as a group
    if dataset.kind in LOAN_LEVEL:
        return "rows"
    if dataset.for_viewers == "aggregate":
        return "aggregate"
    if _columns_may_be_loans(dataset):
        return "opaque"
    table = load()
    keys = [name for name in ("period", *LABELS) if name in table]
    in_doubt = _has_other_labels(dataset) or _groups_may_be_loans(dataset, table) or table.duplicated(keys).any()
    if not in_doubt and dataset.for_viewers != "loans":
        return "aggregate"
    return "rows" if dataset.profile.periods and dataset.profile.rows > len(dataset.profile.periods) else "opaque"


def _identifies(heading: str) -> bool:
    """Whether it heads loans' ids or debtors."""
    return bool(roles.matching([heading], f"{roles.ROLES['loan_id']}|{_IDENTIFIES}"))


def _describes_series(heading: str) -> bool:
    return bool(roles.matching([heading], _DESCRIBES_SERIES))


def _look_like_ids(labels: Iterable[str]) -> bool:
    """Whether most of them differ only in a number, as CR-0001 and CR-0002 do. 'Bank 1' and 'Bank 2' pass."""
    names = [fold(label) for label in labels]
    numbered = [name for name in names if re.search(r"\d", name) and not re.search(_LENDER, name)]
    stems = Counter(re.sub(r"\d+", "", name) for name in numbered)
    alike = [name for name in numbered if stems[re.sub(r"\d+", "", name)] > 1]
    telling = any(re.search(rf"\d{{3}}|loan|credito|prestamo|{_DEBTOR}", name) for name in alike)
    return len(alike) > len(names) / 2 and (telling or len(alike) > MOST_NUMBERED)


def _columns_may_be_loans(dataset: Dataset) -> bool:
    keys = [key for note in dataset.notes if note["text"] == _PIVOTED for key in note["values"]["keys"]]
    if any(key not in PANEL and not _describes_series(key) for key in keys):
        return True
    if any(key in PANEL for key in keys) and _has_unknown_heading(dataset):
        return True
    headers, numbers = dataset.guesses.get("headers", []), dataset.profile.numbers
    if len(headers) == 2 and len(numbers) == 1 and numbers[0] not in headers:  # named by the one value of its key
        return not any(map(_describes_series, headers))
    first_cells = [cell for row in dataset.guesses.get("raw", {}).get("cells", []) for cell in row]
    if dataset.guesses.get("layout") == "across" and not _lists_series(first_cells):
        return True
    sheets = {note["values"]["sheet"] for note in dataset.notes if note["text"] == _RENAMED}
    if len(sheets) > 1:  # a sheet may be a debtor's
        return True
    in_classes = classes(numbers).names
    return _look_like_ids(name for name in numbers if name not in in_classes)


def _lists_series(first_cells: list[str]) -> bool:
    """Whether, with dates across, a heading says that the rows are series, lenders or segments."""
    known = "|".join([_DESCRIBES_SERIES, *(roles.ROLES[role] for role in PANEL)])
    return bool(roles.matching(first_cells, known)) and not any(map(_identifies, first_cells))


def _has_unknown_heading(dataset: Dataset) -> bool:
    """Whether a column was mapped as lender, type or segment although its heading says nothing of the kind."""
    mapped = dataset.guesses.get("roles", {})
    return any(not re.search(_HEADINGS[role], fold(mapped[role])) for role in PANEL if role in mapped)


def _groups_may_be_loans(dataset: Dataset, table: pd.DataFrame) -> bool:
    labels = {role: table[role].dropna().unique() for role in PANEL if role in table}
    too_many = any(len(found) > MOST_SEGMENTS for role, found in labels.items() if role != "lender")
    return too_many or _has_unknown_heading(dataset) or any(map(_look_like_ids, labels.values()))


def _has_other_labels(dataset: Dataset) -> bool:
    """Whether anything but a period, lender, type or segment tells its rows apart, or did in the file."""
    profile, headers = dataset.profile, dataset.guesses.get("headers", [])
    if profile.frequency == "D":  # a day may be one loan's
        return True
    if any(map(_identifies, headers)) or roles.record_kind(roles.suggest(headers, {})) in LOAN_LEVEL:
        return True
    texts = [name for name in profile.columns if name not in ("period", *PANEL, *profile.numbers)]
    was_pivoted = any(note["text"] == _PIVOTED for note in dataset.notes)
    if dataset.options.frequency and not was_pivoted:  # a conversion drops the columns of text
        kept = [*profile.columns, *dataset.guesses.get("roles", {}).values()]
        texts += [header for header in headers if not any(name.startswith(header) for name in kept)]
    return not all(map(_describes_series, texts))
