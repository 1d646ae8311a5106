"""Names on screen for the codes that the models use."""

import math
from collections.abc import Iterable, Mapping

from components.i18n import _, demo_name, number, readable, rounded, say, style, without_names
from components.known_names import DEMO_PERCENTAGES
from models.core.messages import msg
from models.core.names import fold
from services.reading.vocabulary import GROWTH, has

_CODES = {
    "all": msg("All loans"),
    "others": msg("Others"),
    "const": msg("Constant"),
    "own_lag": msg("Its own last value"),
    "residual": msg("Unexplained"),
    "pd": msg("Default indicator"),
    "default_rate": msg("Default rate"),
    "past_due_ratio": msg("Past-due ratio"),
    "raw": msg("Raw series"),
    "trend": msg("Trend"),
    "none": msg("None"),
    "drift": msg("Drift"),
    "level": msg("Level"),
    "log": msg("Logarithm"),
    "diff": msg("Difference"),
    "growth": msg("Growth, %"),
    "yoy": msg("Yearly growth, %"),
    "yoy_diff": msg("Change in yearly growth"),
    "probit": msg("Probit"),
    "logit": msg("Logit"),
    "bayes": msg("Bayesian"),
    "ols": msg("Least squares"),
    "ar1": msg("AR(1)"),
    "no_change": msg("No change"),
    "combination": msg("Combination"),
    "worst_recession": msg("The worst recession in the data"),
    "worst_rates": msg("The largest rise in interest rates"),
    "worst_depreciation": msg("The largest depreciation"),
    "worst_year": msg("The default rate's worst year"),
    "stated_rate": msg("The stated default rate"),
    "central": msg("Baseline, median path"),
    "baseline": msg("Baseline"),
    "scenario": msg("Stress scenario"),
    "reported": msg("Reported"),
    "no_balance": msg("Less: no positive balance"),
    "no_rating": msg("Less: no rating"),
    "already_in_default": msg("Less: already in default"),
    "not_reported_at_horizon": msg("Less: not reported at the horizon"),
    "kept": msg("Kept"),
    "not_reported": msg("Not reported"),
    "smallest_half": msg("Smallest half"),
    "next_40": msg("Next 40%"),
    "next_9": msg("Next 9%"),
    "largest_1": msg("Largest 1%"),
    "expected_loss": msg("Expected loss"),
    "var": msg("VaR"),
    "unexpected_loss": msg("Unexpected loss"),
    "expected_shortfall": msg("Expected shortfall"),
    "capital_ratio": msg("Capital ratio"),
    "leverage": msg("Capital over assets"),
    "real_credit_growth": msg("Real credit growth"),
    "credit_growth": msg("Credit growth"),
    "npl_ratio": msg("Delinquency ratio"),
    "npl_with_write_offs": msg("Delinquency with write-offs"),
    "at_risk_ratio": msg("Loans at risk"),
    "coverage": msg("Provision coverage"),
    "cost_of_risk": msg("Cost of risk"),
    "return_on_assets": msg("Return on assets"),
    "return_on_equity": msg("Return on capital"),
    "all_lenders": msg("All lenders"),
    "large_lenders": msg("Large lenders"),
    "medium_lenders": msg("Medium lenders"),
    "small_lenders": msg("Small lenders"),
    "downturn_lgd": msg("Downturn LGD"),
    "(system)": msg("The system"),
    "series": msg("Time series"),
    "balances": msg("Balances by class"),
    "cohorts": msg("Cohort table"),
    "registry": msg("Loan registry"),
    "lenders": msg("Lenders' accounts"),
    "stock": msg("Stock"),
    "flow": msg("Flow"),
    "ratio": msg("Ratio or rate"),
    "index": msg("Index or price"),
    "activity": msg("Activity"),
    "unemployment": msg("Unemployment"),
    "prices": msg("Prices"),
    "interest_rate": msg("An interest rate"),
    "exchange_rate": msg("The exchange rate"),
    "credit": msg("Credit"),
    "house_prices": msg("House prices"),
    "other": msg("Something else"),
    "(total)": msg("Publisher's total"),
    "a_to_e": msg("A to E"),
    "costa_rica": msg("Costa Rica, to 2023"),
    "ecuador": msg("Ecuador"),
    "el_salvador": msg("El Salvador"),
    "dominican_republic": msg("Dominican Republic"),
    "bolivia": msg("Bolivia"),
    "brazil": msg("Brazil, to 2024"),
    "chile": msg("Chile"),
    "peru": msg("Peru"),
    "argentina": msg("Argentina"),
    "honduras": msg("Honduras"),
    "uruguay": msg("Uruguay"),
    "five_classes": msg("Five classes"),
    "ifrs9": msg("IFRS 9"),
    "days_late": msg("Days late"),
    "owner": msg("Owner"),
    "editor": msg("Editor"),
    "viewer": msg("Viewer"),
    "(withheld)": msg("Groups not shown apart"),
    "commercial": msg("Commercial"),
    "consumer": msg("Consumer"),
    "mortgage": msg("Mortgage"),
    "microcredit": msg("Microcredit"),
}
_OURS = (
    *("all", "others", "(withheld)", "(total)", "(system)", "const", "own_lag", "residual", "pd", "default_rate"),
    *("stated_rate", "downturn_lgd"),
)


def word(code: object) -> str:
    """One of the models' codes in the user's language; anything else is taken for a name."""
    return say(_CODES[code]) if isinstance(code, str) and code in _CODES else name(code)


def name(label: object) -> str:
    """A name from the data, or the label that the user gave it. Keys become words, and those that Cartera
    knows are translated."""
    text = str(label)
    for column in (text, text.rpartition(" - ")[0]):  # the second, for a series such as "ratio - lender"
        if (meaning := style().meanings.get(column)) and meaning.label:
            return without_names(meaning.label + text[len(column) :])
    return say(_CODES[text]) if text in _OURS else readable(without_names(text))


def lender_name(label: object) -> str:
    codes = style().codes
    if codes and isinstance(label, str) and label in codes.by_name:
        return codes.by_name[label]
    return name(label) if label in _OURS else without_names(demo_name(str(label)))


def money_unit() -> str:
    """That of the lenders' accounts."""
    units = [each.unit for each in style().meanings.values() if each.role in ("capital", "loans") and each.unit]
    return _("Amounts in {unit}", unit=units[0]) if units else _("Amounts in the unit of the accounts")


def loans_unit(columns: Iterable[str] = ("balance", "exposure")) -> str:
    """That of the loans in these columns."""
    units = {unit(column) for column in columns}
    return (
        _("Amounts in {unit}", unit=units.pop())
        if len(units) == 1 and all(units)
        else _("Amounts in the unit of the file")
    )


def money_form(amounts: Iterable[float]) -> str:
    """The decimals for figures that are about as large as these."""
    largest = max((abs(each) for each in amounts if each == each), default=0)
    return "0" if largest >= 1000 else "1" if largest >= 10 else "3"


def unit(column: str) -> str:
    """Empty if it is not known."""
    for each in (column, column.rpartition(" - ")[0]):
        if (meaning := style().meanings.get(each)) and meaning.unit:
            return {"%": _("Percent"), "fraction": _("Fraction")}.get(meaning.unit, meaning.unit)
    is_percent = column.startswith("share_in_default") or (style().demo and column in DEMO_PERCENTAGES)
    return _("Percent") if is_percent else ""


def is_in_percent(column: str) -> bool:
    return fold(unit(column)) in ("percent", "porcentaje", "en_porcentaje", "por_ciento", "pct")


def with_unit(column: str) -> str:
    own = "%" if is_in_percent(column) else unit(column)
    return f"{name(column)} ({own})" if own and own not in name(column) else name(column)


def own_units(column: str) -> str:
    """For the axis of a chart of the series as it was read."""
    if known := unit(column):
        return known
    meaning = style().meanings.get(column)
    if meaning and meaning.measures == "exchange_rate" and not has(GROWTH, column):
        return _("Exchange rate, as the file quotes it")
    return _("Value in the file, which states no unit")


def change_units(column: str) -> str:
    """For a change in the series, or an error in it."""
    return _("Percentage points") if is_in_percent(column) else own_units(column)


def in_model_units(column: str, transforms: Mapping[str, str]) -> str:
    kind = transforms.get(column, "level")
    if kind == "diff":
        return f"{word(kind)} · {change_units(column)}"
    return own_units(column) if kind == "level" else word(kind)


def quantity(value: float, column: str, uncertainty: float) -> str:
    """A value of the series, with its unit if that is known."""
    text = rounded(value, uncertainty)
    return f"{text}%" if is_in_percent(column) else f"{text} {unit(column)}".strip()


def as_observed(value: float, column: str) -> str:
    """A value that has no uncertainty."""
    return f"{number(value, '2')}%" if is_in_percent(column) else f"{number(value)} {unit(column)}".strip()


def difference(value: float, column: str, uncertainty: float) -> str:
    """A change in the series, or an error in it."""
    if is_in_percent(column):
        return _("{change} pp", change=rounded(value, uncertainty))
    return quantity(value, column, uncertainty)


def term(code: str) -> str:
    """A VAR's term: `npl.l1` is "npl, lag 1"."""
    variable, dot, lag = code.rpartition(".l")
    if dot and lag.isdigit():
        return _("{name}, lag {lag}", name=name(variable), lag=lag)
    if code.startswith(("season_", "pandemic_")):
        kind, which = code.split("_", 1)
        return _("Season {which}", which=which) if kind == "season" else _("Pandemic, {which}", which=which)
    return name(code)


def significance(p_value: float) -> str:
    if math.isnan(p_value):
        return "–"
    if p_value < 0.01:
        return _("Strong")
    if p_value < 0.05:
        return _("Clear")
    return _("Weak") if p_value < 0.10 else _("No evidence")


def test_name(code: str) -> str:
    names = {
        "portmanteau_adjusted": _("Portmanteau, adjusted"),
        "skewness": _("Skewness"),
        "kurtosis": _("Kurtosis"),
        "arch": "ARCH LM",
    }
    return names.get(code) or code.replace("_", "-").title()


def test_verdict(code: str, p_value: float) -> str:
    if math.isnan(p_value):
        return _("The sample is too short for this test.")
    rejected = p_value < 0.05
    if code == "arch":
        if rejected:
            return _("The variance changes over time, so the bands are too narrow in rough periods.")
        return _("The variance looks steady.")
    if code in ("jarque_bera", "skewness", "kurtosis"):
        if rejected:
            return _("Not normal: extreme outcomes are likelier than the bands say.")
        return _("Consistent with normal residuals.")
    if rejected:
        return _("The residuals are autocorrelated: some dynamics are missing.")
    return _("No sign of autocorrelation.")
