"""Drafts on portfolio quality and its outlook: the level, its change, its history, and what is expected."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from components.i18n import _, number, percent, period_words
from components.views.indicator import each_period
from components.words import as_observed, is_in_percent, name, quantity
from models.core.periods import per_year
from models.forecasting.automatic import AutomaticResult
from models.indicator import PdResult, PdSpec
from models.lenders import LendersResult
from services.analyses.var_series import SHARE

Drafts = dict[str, Callable[[], str]]  # by the key of an exhibit
LARGEST_GROWTH = 1.5  # of the loans in a month or a quarter, as a ratio


def _shown_gap(first: float, second: float, decimals: int = 2) -> float:
    """In percentage points, between two fractions as they are printed."""
    return round(round(100 * first, decimals) - round(100 * second, decimals), decimals)


def last_jump(loans: pd.Series) -> pd.Period | None:
    """When the loans last changed more than lending does, as when large lenders join the data."""
    loans = loans[loans > 0]
    if len(loans) < 2:
        return None
    most = LARGEST_GROWTH if per_year(loans.index) > 1 else LARGEST_GROWTH**2
    jumps = loans.index[~(loans / loans.shift()).fillna(1).between(1 / most, most)]
    return jumps[-1] if len(jumps) else None


def after(series: pd.Series, jump: pd.Period | None) -> pd.Series:
    """The values that can be compared with the last one."""
    series = series.dropna()
    if jump is None or series.empty:
        return series
    return series[(series.index.to_timestamp() > jump.end_time) | (series.index == series.index[-1])]


def standing(subject: str, series: pd.Series, decimals: int = 2, each: str = "", jump: pd.Period | None = None) -> str:
    """A ratio's last value, against a year before and against its history. `each` is a flow's period, in words."""
    comparable = after(series, jump)
    if comparable.empty:
        return ""
    text = _standing(subject, comparable, decimals, each)
    if jump is None or len(comparable) == series.count():
        return text
    why = _(
        "Figures up to {period} are not compared, since the loans in the data changed abruptly then.",
        period=period_words(jump),
    )
    return f"{text} {why}"


def _standing(subject: str, series: pd.Series, decimals: int, each: str) -> str:
    last, year = series.iloc[-1], per_year(series.index)
    values = {
        "subject": subject,
        "value": f"{percent(last, decimals)} {each}".strip(),
        "period": period_words(series.index[-1]),
    }
    earlier = series.get(series.index[-1] - year)
    if earlier is None:
        return _("{subject} stood at {value} in {period}.", **values)
    gap = round(100 * (last - earlier), decimals)
    values["gap"] = number(abs(gap), str(decimals))
    if gap > 0:
        level = _("{subject} stood at {value} in {period}, {gap} percentage points more than a year before.", **values)
    elif gap < 0:
        level = _("{subject} stood at {value} in {period}, {gap} percentage points less than a year before.", **values)
    else:
        level = _("{subject} stood at {value} in {period}, the same as a year before.", **values)
    return level if len(series) < 3 * year else f"{level} {_in_history(series, decimals)}"


def _in_history(series: pd.Series, decimals: int) -> str:
    last = series.iloc[-1]
    values = {
        "start": period_words(series.index[0]),
        "mean": percent(series.mean(), decimals),
        "peak": percent(series.max(), decimals),
        "when": period_words(series.idxmax()),
    }
    if last == series.max() > series.min():
        return _("That is the highest since {start}; its average is {mean}.", **values)
    if last == series.min() < series.max():
        return _("That is the lowest since {start}; its average is {mean}.", **values)
    gap = _shown_gap(last, series.mean(), decimals)
    if gap > 0:
        return _(
            "That is above its average since {start} ({mean}), but short of its peak of {peak} in {when}.", **values
        )
    if gap < 0:
        return _("That is below its average since {start} ({mean}); its peak was {peak}, in {when}.", **values)
    return _("That equals its average since {start}; its peak was {peak}, in {when}.", **values)


def of_rates(result: PdResult, spec: PdSpec) -> Drafts:
    rates, loans = result.rates, result.balances[spec.classes].sum(axis=1)

    def flows() -> str:
        jump, each = last_jump(loans), each_period(rates.index)
        subject = _("The default rate, or the share of performing loans that falls into default,")
        parts, rate = [standing(subject, rates["default_rate"], 2, each, jump)], after(rates["default_rate"], jump)
        if (year := per_year(rates.index)) > 1 and len(rate) >= 2 * year:
            means = {"last": percent(rate.iloc[-year:].mean()), "before": percent(rate.iloc[-2 * year : -year].mean())}
            parts.append(_("It averaged {last} over the last year, against {before} in the year before.", **means))
        if len(spec.performing) > 1:
            value = f"{percent(rates['pd'].dropna().iloc[-1])} {each}"
            parts.append(_("The default indicator, which counts every downgrade, was {value}.", value=value))
        if result.true_rates is not None and len(true := result.true_rates["default_rate"].dropna()):
            parts.append(
                _(
                    "Those figures are inferred from balances. Followed loan by loan in the registry, the default rate "
                    "was {value} in {period}.",
                    value=f"{percent(true.iloc[-1])} {each}",
                    period=period_words(true.index[-1]),
                )
            )
        return " ".join(parts)

    def overdue() -> str:
        subject = _("The past-due ratio") if result.has_past_due else _("The share of loans in default")
        text = standing(subject, rates["past_due_ratio"], jump=last_jump(loans))
        if not result.has_past_due:
            return text
        share = percent(result.balances[spec.default].iloc[-1].sum() / loans.iloc[-1])
        other = _("The classes in default, which are another measure, hold {share} of the loans.", share=share)
        return f"{text} {other}"

    return {"indicator": flows, "overdue": overdue}


def of_lenders(result: LendersResult, series_of: Callable[[str], pd.Series], whose: str) -> Drafts:
    """`whose` names the lender or group, if it is not the system."""
    subjects = {
        "npl_ratio": (_("The delinquency ratio, or the share of loans in default,"), 2),
        "at_risk_ratio": (_("The share of loans outside the best class"), 1),
        "coverage": (_("The coverage of defaulted loans by provisions"), 0),
        "real_credit_growth": (_("The yearly growth of credit in real terms"), 1),
        "credit_growth": (_("The yearly growth of credit"), 1),
        "return_on_assets": (_("The return on assets"), 2),
        "capital_ratio": (_("The capital ratio"), 1),
        "leverage": (_("The ratio of capital to assets"), 1),
    }

    def draft(indicator: str) -> str:
        subject, decimals = subjects[indicator]
        ratio = result.indicators.get("npl_ratio", result.indicators[indicator])
        jump = None if whose or ratio.below is None else last_jump(ratio.below.sum(axis=1))
        return (f"{whose}. " if whose else "") + standing(subject, series_of(indicator), decimals, jump=jump)

    return {
        f"indicator-{each}": partial(draft, each) for each in subjects if each in result.indicators and result.is_dated
    }


def outlook(result: AutomaticResult) -> str:
    history, end = result.history.dropna(), result.forecast.iloc[-1]
    target, last = str(result.history.name), history.iloc[-1]

    def text(value: float) -> str:
        return quantity(value, target, end["q95"] - end["q05"])

    def observed(value: float) -> str:
        return as_observed(value, target) if is_in_percent(target) else text(value)

    own = _("The share of loans in default") if target == SHARE else _("'{name}'", name=name(target))
    central = _(
        "{subject} is forecast at {median} for {end}, against {last} in {period}. With a probability of 90% it will "
        "lie between {low} and {high}.",
        subject=own,
        median=text(end["q50"]),
        end=period_words(end["period"]),
        last=observed(last),
        period=period_words(history.index[-1]),
        low=text(end["q05"]),
        high=text(end["q95"]),
    )
    if end["q16"] > last:
        direction = _("A rise is therefore likely.")
    elif end["q84"] < last:
        direction = _("A fall is therefore likely.")
    else:
        direction = _("The forecast thus points to no clear rise or fall.")
    if target == SHARE:  # whose history has a draft of its own
        return f"{central} {direction}"
    values = {"start": period_words(history.index[0]), "mean": observed(history.mean())}
    return f"{central} {direction} {_('The series has averaged {mean} since {start}.', **values)}"
