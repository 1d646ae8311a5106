"""The macro model of default: y[t] = F(b0 + sum b[j] x[j, t - lag[j]] + b_y y[t-1]) + e[t]."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, grave, minor
from models.core.periods import per_year
from models.core.series import require_variation
from models.macro import checks, fitting
from models.macro import effects as macro_effects
from models.macro.effects import OWN_LAG
from models.macro.fitting import Fit
from models.macro.sample import lagged_sample
from models.macro.spec import Link, MacroSpec


@dataclass(frozen=True, kw_only=True)
class LinkResult:
    fit: Fit
    covariance: np.ndarray  # of the coefficients: term, term
    coefficients: pd.DataFrame  # a row a term, with its error, p-value and interval
    effects: dict[str, pd.DataFrame]  # at_means, average, long_run; the rate's change for one unit of each regressor
    scores: dict[str, float]  # observations, log_likelihood, aic, bic, rmse, mape, r_squared


@dataclass(frozen=True, kw_only=True)
class MacroResult:
    """Rates and their changes are fractions. The tables are those of the spec's link."""

    spec: MacroSpec
    links: dict[Link, LinkResult]  # the other link is absent if it does not converge
    fitted: pd.DataFrame  # period, actual, fitted, residual
    responses: pd.DataFrame  # term, value, rate, lower, upper
    contributions: pd.DataFrame  # term, contribution to the latest change in the rate
    tests: pd.DataFrame  # test, statistic, df, p_value
    out_of_sample: pd.DataFrame  # period, actual, model, no_change
    notes: list[Message]
    search: pd.DataFrame | None = None  # the ranking, if the lags came from a search

    @property
    def chosen(self) -> LinkResult:
        return self.links[self.spec.link]

    def tables(self) -> dict[str, pd.DataFrame]:
        effects = self.chosen.effects
        tables = {
            "marginal_effects": effects["at_means"],
            "average_effects": effects["average"],
            "long_run_effects": effects["long_run"],
            "coefficients": self.chosen.coefficients,
            "fit": pd.DataFrame([{"link": link, **result.scores} for link, result in self.links.items()]),
            "fitted": self.fitted,
            "responses": self.responses,
            "contributions": self.contributions,
            "tests": self.tests,
            "out_of_sample": self.out_of_sample,
        }
        if self.search is not None:
            tables["search"] = self.search
        return tables


def estimate(table: pd.DataFrame, spec: MacroSpec) -> MacroResult:
    """Fit both links on one sample, and check the one that the spec chooses."""
    for name in spec.signs:
        if name not in spec.regressors:
            raise InputError(
                "signs names '{name}', which is not a regressor. Remove it or add the regressor.", name=name
            )
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    require_variation(regressors)
    terms = list(regressors.columns)
    x = np.column_stack([np.ones(len(target)), regressors])
    y = target.to_numpy()
    links = {}
    for link in get_args(Link):
        try:
            links[link] = _link_result(fitting.fit(x, y, link), terms, spec)
        except InputError:
            if link == spec.link:
                raise
    chosen = links[spec.link]
    fitted = {"actual": y, "fitted": chosen.fit.fitted, "residual": chosen.fit.residuals}
    return MacroResult(
        spec=spec,
        links=links,
        fitted=pd.DataFrame({"period": target.index, **fitted}),
        responses=macro_effects.response_curves(chosen.fit, terms, chosen.covariance),
        contributions=macro_effects.contributions(chosen.fit, terms),
        tests=checks.residual_tests(chosen.fit, per_year(target.index)),
        out_of_sample=checks.out_of_sample(chosen.fit, target.index),
        notes=_notes(chosen, spec),
    )


def _link_result(fit: Fit, terms: list[str], spec: MacroSpec) -> LinkResult:
    covariance = fit.covariance(spec.errors)
    return LinkResult(
        fit=fit,
        covariance=covariance,
        coefficients=macro_effects.estimates(["const", *terms], fit.coefficients, covariance, name="estimate"),
        effects=macro_effects.effects(fit, terms, covariance),
        scores=_scores(fit),
    )


def _scores(fit: Fit) -> dict[str, float]:
    """RMSE = sqrt(SSR / n); MAPE = mean |e / y|, blank if a rate is 0; R^2 = 1 - SSR / (n var(y))."""
    n, k = fit.x.shape
    residuals = fit.residuals
    ssr = float(residuals @ residuals)
    return {
        "observations": n,
        **{name: float(value) for name, value in fitting.criteria(ssr, rows=n, coefficients=k).items()},
        "rmse": np.sqrt(ssr / n),
        "mape": np.mean(np.abs(residuals / fit.y)) if fit.y.all() else np.nan,
        "r_squared": 1 - ssr / (n * fit.y.var()),
    }


def _notes(result: LinkResult, spec: MacroSpec) -> list[Message]:
    effect = result.effects["at_means"].set_index("term")["effect"]
    y = result.fit.y
    notes = []
    if wrong := [name for name, sign in spec.signs.items() if (effect[name] > 0) != (sign == "+")]:
        notes.append(grave("The estimated sign is not the expected one for: {names}.", names=wrong))
    if abs(effect.get(OWN_LAG, 0)) >= 1:
        notes.append(
            grave(
                "The lagged rate has an effect of {effect:.2f}, so shocks do not die out and there is no long-run "
                "effect. Do not project this model far ahead.",
                effect=effect[OWN_LAG],
            )
        )
    if not y.all():
        notes.append(
            minor(
                "Periods with a rate of exactly 0: {count}. They are kept in the fit; MAPE is not defined.",
                count=int((y == 0).sum()),
            )
        )
    if spec.target_unit == "fraction" and y.mean() > 0.25:
        notes.append(
            grave("The rate averages {mean:.0%}. If the file gives it in percent, change its unit.", mean=y.mean())
        )
    if spec.target_unit == "percent" and y.max() < 0.002:
        notes.append(
            grave("The rate never exceeds {top:.3%}. If the file gives a fraction, change its unit.", top=y.max())
        )
    return notes


def out_of_sample(table: pd.DataFrame, spec: MacroSpec, periods: pd.Series) -> pd.DataFrame:
    """The check of this specification, in those of the periods that it covers."""
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    x, y = np.column_stack([np.ones(len(target)), regressors]), target.to_numpy()
    return checks.one_step_ahead(x, y, spec.link, target.index, np.flatnonzero(target.index.isin(periods)))
