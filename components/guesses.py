"""What a series is likely to be, from its meaning, or its name in English, Spanish or Portuguese."""

import re

import pandas as pd

from components.i18n import style
from models.core.names import fold
from models.core.traits import Traits
from services.reading.meanings import Meaning
from services.reading.vocabulary import GROWTH, has, in_percent, measure_of

_PUBLISHED_REGRESSORS = [  # what it measures, a pattern for its name, its lag in months, its expected sign
    ("activity", "activ|imae|gdp|pib|ibc|igae|emae", 0, "-"),
    ("prices", "inflac|inflat|ipc|cpi", 3, "+"),
    ("interest_rate", "lending|tasa_activa|interest|interes|juros|policy_rate|prime|mortgage_rate", 2, "+"),
    (None, "wage|salari", 1, "-"),
    ("credit", "credit|cartera|loans", 3, "-"),
]


def _is(name: str, measure: str | None, pattern: str) -> bool:
    """What the user said that it measures comes before what its name suggests."""
    if (meaning := style().meanings.get(name)) and meaning.measures != measure_of(name):
        return meaning.measures == measure
    return bool(re.search(pattern, fold(name).replace("tasa_activa", "lending")))


def published_regressors(columns: list[str], frequency: str) -> dict[str, tuple[int, str]]:
    """The columns that are named like the published macro model's regressors, with its lags and signs."""
    months_a_period = {"M": 1, "Q": 3}.get(frequency, 12)
    found: dict[str, tuple[int, str]] = {}
    for measure, pattern, lag, sign in _PUBLISHED_REGRESSORS:
        named = [name for name in columns if name not in found and _is(name, measure, pattern)]
        if named:
            found[named[0]] = round(lag / months_a_period), sign
    return found


def is_percentage(name: str) -> bool:
    """Whether a series' unit, or failing that its name, suggests that it is in percent."""
    if (meaning := style().meanings.get(name)) and meaning.unit:
        return in_percent(meaning.unit)
    words = (
        "infla|growth|crecim|variaci|unemploy|desempl|desocup|yield|spread|(?<!exchange_)rate|tasa(?!_de_cambio)|taxa"
    )
    return "%" in name or bool(re.search(words, fold(name)))


def is_level(name: str, values: pd.Series) -> bool:
    """Whether a series is an index, a price or an amount, and not a rate."""
    meaning = style().meanings.get(name, Meaning())
    traits = Traits(measures=meaning.measures, nature=meaning.nature, is_growth=has(GROWTH, name))
    return not is_percentage(name) and traits.is_level(values)
