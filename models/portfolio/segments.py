"""Names in English, Spanish and Portuguese for the segments and collateral that the published tables use."""

import re
import unicodedata

PANEL = ("lender", "lender_type", "segment")  # the columns that tell one period's rows apart
_SEGMENTS = {"microcredit": "micro", "mortgage": "mortg|hipot|vivienda|habitac|housing", "consumer": "consum"}

# Published loss given default: (commercial, microcredit)
COLLATERAL_LGD = {
    "none": (0.55, 0.65),
    "ineligible": (0.55, 0.60),
    "eligible_financial": (0.12, 0.12),
    "real_estate": (0.40, 0.40),
    "real_estate_leasing": (0.35, 0.35),
    "other_leasing": (0.45, 0.45),
    "receivables": (0.45, 0.45),
    "other": (0.50, 0.50),
}
_COLLATERAL = {
    "none": "none|unsecured|ninguna|sin_garantia|sem_garantia",
    "ineligible": "ineligible|(garantia_)?no_(idonea|admisible)",
    "eligible_financial": "(eligible_)?financial|(colateral_)?financier[oa](_admisible)?",
    "real_estate": "real_estate|bienes_raices|hipoteca(ria)?|inmuebles?|imove(l|is)",
    "real_estate_leasing": "real_estate_leasing|leasing_inmobiliario",
    "other_leasing": "other_leasing|otro_leasing|leasing",
    "receivables": "receivables|derechos_de_cobro|cuentas_por_cobrar|recebiveis",
    "other": "other|otr[oa]s?|outr[oa]s?",
}


def fold(name: object) -> str:
    """A name without case, accents or punctuation: 'Días de mora' is 'dias_de_mora'."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", str(name)) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_")


def segment_kind(name: object) -> str:
    """Which row of the published tables a segment follows. Any unknown one follows the commercial row."""
    return next((kind for kind, pattern in _SEGMENTS.items() if re.search(pattern, fold(name))), "commercial")


def collateral_kind(name: object) -> str | None:
    return next((kind for kind, pattern in _COLLATERAL.items() if re.fullmatch(pattern, fold(name))), None)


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
    found: dict[str, tuple[int, str]] = {}
    for pattern, lag, sign in _PUBLISHED_REGRESSORS:
        named = [
            name
            for name in columns
            if name not in found and re.search(pattern, fold(name).replace("tasa_activa", "lending"))
        ]
        if named:
            found[named[0]] = round(lag / {"M": 1, "Q": 3}.get(frequency, 12)), sign
    return found


def is_percentage(name: str) -> bool:
    """Whether a series' name suggests that it is in percent."""
    words = (
        "infla|growth|crecim|variaci|unemploy|desempl|desocup|yield|spread|(?<!exchange_)rate|tasa(?!_de_cambio)|taxa"
    )
    return "%" in name or bool(re.search(words, fold(name)))
