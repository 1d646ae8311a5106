"""The macro model of default: y[t] = F(b0 + sum b[j] x[j, t - lag[j]] + b_y y[t-1]) + e[t]."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg
from models.core.periods import per_year
from models.core.series import require_variation
from models.macro import checks, fitting
from models.macro import effects as macro_effects
from models.macro.effects import OWN_LAG
from models.macro.fitting import Fit
from models.macro.sample import lagged_sample
from models.macro.spec import Link, MacroSpec


@dataclass(frozen=True)
class LinkResult:
    fit: Fit
    covariance: np.ndarray
    coefficients: pd.DataFrame
    effects: dict[str, pd.DataFrame]  # at_means, average, long_run
    scores: dict[str, float]


@dataclass(frozen=True)
class MacroResult:
    spec: MacroSpec
    links: dict[Link, LinkResult]  # the other link is absent if it does not converge
    fitted: pd.DataFrame
    responses: pd.DataFrame
    contributions: pd.DataFrame
    tests: pd.DataFrame
    out_of_sample: pd.DataFrame
    notes: list[Message]
    search: pd.DataFrame | None = None

    @property
    def chosen(self) -> LinkResult:
        return self.links[self.spec.link]

    def tables(self) -> dict[str, pd.DataFrame]:
        effects = self.chosen.effects
        return {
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
        } | ({} if self.search is None else {"search": self.search})


def estimate(table: pd.DataFrame, spec: MacroSpec) -> MacroResult:
    for name in spec.signs.keys() - spec.regressors.keys():
        raise InputError("signs names '{name}', which is not a regressor. Remove it or add the regressor.", name=name)
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    require_variation(regressors)
    terms = list(regressors.columns)
    x, y = np.column_stack([np.ones(len(target)), regressors]), target.to_numpy()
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
    covariance, residuals, n = fit.covariance(spec.errors), fit.residuals, len(fit.y)
    ssr = float(residuals @ residuals)
    scores = {
        "observations": n,
        **{name: float(value) for name, value in fitting.criteria(ssr, n, len(terms) + 1).items()},
        "rmse": np.sqrt(ssr / n),
        "mape": np.mean(np.abs(residuals / fit.y)) if fit.y.all() else np.nan,
        "r_squared": 1 - ssr / (n * fit.y.var()),
    }
    coefficients = macro_effects.estimates(["const", *terms], fit.coefficients, covariance, "estimate")
    return LinkResult(fit, covariance, coefficients, macro_effects.effects(fit, terms, covariance), scores)


def _notes(result: LinkResult, spec: MacroSpec) -> list[Message]:
    effect, y = result.effects["at_means"].set_index("term")["effect"], result.fit.y
    notes = []
    if wrong := [name for name, sign in spec.signs.items() if (effect[name] > 0) != (sign == "+")]:
        notes.append(msg("The estimated sign is not the expected one for: {names}.", names=wrong))
    if abs(effect.get(OWN_LAG, 0)) >= 1:
        notes.append(
            msg(
                "The lagged rate has an effect of {effect:.2f}, so shocks do not die out and there is no long-run "
                "effect. Do not project this model far ahead.",
                effect=effect[OWN_LAG],
            )
        )
    if not y.all():
        notes.append(
            msg(
                "Periods with a rate of exactly 0: {count}. They are kept in the fit; MAPE is not defined.",
                count=int((y == 0).sum()),
            )
        )
    if spec.target_unit == "fraction" and y.mean() > 0.25:
        notes.append(
            msg("The rate averages {mean:.0%}. If the file gives it in percent, change its unit.", mean=y.mean())
        )
    if spec.target_unit == "percent" and y.max() < 0.002:
        notes.append(
            msg("The rate never exceeds {top:.3%}. If the file gives a fraction, change its unit.", top=y.max())
        )
    return notes
