"""What a series is likely to be, from its name in English, Spanish or Portuguese."""

import re

from models.core.names import fold

DELINQUENCY = r".*(npl|mora|morosidad|delinquen|inadimpl|default|incumplim|vencid).*"
_PUBLISHED_REGRESSORS = [  # pattern, lag in months, expected sign
    ("activ|imae|gdp|pib|ibc|igae|emae", 0, "-"),
    ("inflac|inflat|ipc|cpi", 3, "+"),
    ("lending|tasa_activa|interest|interes|juros|policy_rate|prime|mortgage_rate", 2, "+"),
    ("wage|salari", 1, "-"),
    ("credit|cartera|loans", 3, "-"),
]


def published_regressors(columns: list[str], frequency: str) -> dict[str, tuple[int, str]]:
    """The columns that are named like the published macro model's regressors, with its lags and signs."""
    months_a_period = {"M": 1, "Q": 3}.get(frequency, 12)
    found: dict[str, tuple[int, str]] = {}
    for pattern, lag, sign in _PUBLISHED_REGRESSORS:
        named = [
            name
            for name in columns
            if name not in found and re.search(pattern, fold(name).replace("tasa_activa", "lending"))
        ]
        if named:
            found[named[0]] = round(lag / months_a_period), sign
    return found


def is_percentage(name: str) -> bool:
    """Whether a series' name suggests that it is in percent."""
    words = (
        "infla|growth|crecim|variaci|unemploy|desempl|desocup|yield|spread|(?<!exchange_)rate|tasa(?!_de_cambio)|taxa"
    )
    return "%" in name or bool(re.search(words, fold(name)))
