"""Forecasts from a least-squares or Bayesian VAR."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from models.core.bands import QUANTILES, fan_table, summarise
from models.core.messages import InputError, Message, msg
from models.forecasting import ols
from models.forecasting.bayes.convergence import Convergence, check
from models.forecasting.conditional import condition
from models.forecasting.model import VarModel, fit
from models.forecasting.residuals import residual_tests
from models.forecasting.spec import VarSpec

PATHS = 10_000
CONDITIONAL_PATHS = 4_000


@dataclass(frozen=True)
class VarResult:
    model: VarModel
    forecast: pd.DataFrame
    forecast_original: pd.DataFrame
    conditional: pd.DataFrame | None
    conditional_original: pd.DataFrame | None
    roots: np.ndarray
    convergence: Convergence | None
    notes: list[Message]

    def with_settings(self, **settings: object) -> "VarResult":
        """The same result under settings that do not enter the estimate, such as the Cholesky order."""
        return replace(self, model=replace(self.model, spec=self.model.spec.model_copy(update=settings)))

    @property
    def coefficients(self) -> pd.DataFrame:
        model = self.model
        table = pd.DataFrame(
            {
                "equation": np.repeat(model.spec.variables, len(model.terms)),
                "term": model.terms * len(model.spec.variables),
                "estimate": model.estimate.ravel(),
                "std_error": model.std_errors.ravel(),
            }
        )
        if model.prior is None:
            left = len(model.sample.extra) - len(model.terms)
            return table.assign(p_value=2 * stats.t.sf(np.abs(table["estimate"] / table["std_error"]), left))
        bands = summarise(model.draws(min(4000, len(model.coefficients)))[0])
        limits = {"q05": bands[1].ravel(), "q95": bands[-1].ravel()}
        return table.assign(**limits, prior_mean=model.prior.mean.ravel(), prior_sd=model.prior.sd.ravel())

    @property
    def residuals(self) -> pd.DataFrame:
        sample, lags = self.model.sample, self.model.spec.lags
        _, x = ols.design(sample.data.to_numpy(), lags, sample.extra.to_numpy(float))
        return sample.data.iloc[lags:] - x @ self.model.estimate.T

    @property
    def fitted(self) -> pd.DataFrame:
        residuals = self.residuals
        actual = self.model.sample.data.loc[residuals.index]
        columns = {"actual": actual.stack(), "fitted": (actual - residuals).stack(), "residual": residuals.stack()}
        return pd.DataFrame(columns).rename_axis(["period", "variable"]).reset_index()

    @property
    def tests(self) -> pd.DataFrame:
        return residual_tests(self.residuals.to_numpy(), self.model.spec.lags)


def forecast(table: pd.DataFrame, spec: VarSpec, threads: int | None = None) -> VarResult:
    model = fit(table, spec, threads)
    count = min(PATHS, max(2_000, 2 * (15_000_000 // model.estimate.size)))
    paths = model.free_paths(count)
    exact = None
    if model.least_squares:
        mean = (paths[0] + paths[count // 2]) / 2  # opposite shocks cancel
        sd = ols.forecast_sd(model.least_squares, spec.lags, spec.horizon)
        exact = np.stack([mean, *(mean + stats.norm.ppf(q) * sd for q in QUANTILES.values())])
    conditional: tuple[pd.DataFrame | None, pd.DataFrame | None] = None, None
    if any(spec.conditions.values()):
        conditional = _tables(model, condition(model, spec.conditions, min(count, CONDITIONAL_PATHS), threads).met)
    roots = ols.roots(model.estimate, spec.lags)
    checked = None if model.chains is None else check(model.chains)
    notes = model.sample.notes + _notes(model, roots[0], checked)
    return VarResult(model, *_tables(model, paths, exact), *conditional, roots, checked, notes)


def _tables(model: VarModel, paths: np.ndarray, exact: np.ndarray | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecast in the model's units and, transformed back draw by draw, in the original ones."""
    spec = model.spec
    summary = summarise(paths) if exact is None else exact
    original = summary.copy()
    if changed := [i for i, name in enumerate(spec.variables) if spec.transform.get(name, "level") != "level"]:
        original[:, :, changed] = summarise(model.in_original_units(paths)[:, :, changed])
    if not (np.isfinite(summary).all() and np.isfinite(original[1:]).all()):
        raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
    periods = model.sample.future.index
    return fan_table(summary, periods, spec.variables), fan_table(original, periods, spec.variables)


def other_segment(spec: VarSpec) -> VarSpec:
    """The same model with the variables in `compare` swapped for their counterparts."""
    values = spec.model_dump(exclude={"compare"})
    for key in ("variables", "foreign", "order"):
        values[key] = [spec.compare.get(name, name) for name in values[key]]
    for key in ("transform", "prior_mean"):
        if isinstance(values[key], dict):
            kept = {name: value for name, value in values[key].items() if name not in spec.compare.values()}
            values[key] = {spec.compare.get(name, name): value for name, value in kept.items()}
    for key in ("outliers", "conditions"):
        values[key] = {name: value for name, value in values[key].items() if name not in spec.compare}
    return VarSpec.model_validate(values)


def _notes(model: VarModel, root: float, checked: Convergence | None) -> list[Message]:
    notes = []
    if root >= 1:
        notes.append(
            msg(
                "The model is not stable: its largest root is {root:.3f}. Long horizons drift away; "
                "consider differencing the trending series.",
                root=float(root),
            )
        )
    if checked and not checked.settled:
        notes.append(
            msg(
                "The chains have not settled (R-hat {rhat:.3f}, {effective:,.0f} effective draws). "
                "Raise the iterations before using these numbers.",
                rhat=checked.worst_rhat,
                effective=checked.least_effective,
            )
        )
    if model.least_squares and model.spec.foreign:
        notes.append(msg("Block exogeneity is a prior, so least squares ignores it."))
    return notes
