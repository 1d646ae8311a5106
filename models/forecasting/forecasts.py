"""Forecasts from a least-squares or Bayesian VAR."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from models.core.bands import COLUMNS, QUANTILES, fan_table, summarise, with_firm_means
from models.core.messages import InputError, Message, grave, minor, msg, some
from models.forecasting import ols
from models.forecasting.bayes.convergence import Convergence, check
from models.forecasting.conditional import applied, baseline_paths, condition, overruled
from models.forecasting.model import VarModel, fit_sample
from models.forecasting.residuals import portmanteau_lags, residual_tests
from models.forecasting.sample import Sample, notes_on_the_future, prepare
from models.forecasting.spec import Conditions, VarSpec

PATHS = 10_000
CONDITIONAL_PATHS = 4_000


@dataclass(frozen=True, kw_only=True)
class VarResult:
    model: VarModel
    forecast: pd.DataFrame  # period, variable, mean, q05 to q95; in the model's units
    forecast_original: pd.DataFrame  # the same in the file's units
    conditional: pd.DataFrame | None  # likewise, if the spec has conditions
    conditional_original: pd.DataFrame | None
    conditions: Conditions  # those of the spec that were applied
    roots: np.ndarray  # moduli at the estimate, largest first
    convergence: Convergence | None  # None for least squares
    notes: list[Message]

    def with_settings(self, **settings: object) -> "VarResult":
        """The same result under settings that do not enter the estimate, such as the Cholesky order."""
        return replace(self, model=replace(self.model, spec=self.model.spec.model_copy(update=settings)))

    @property
    def coefficients(self) -> pd.DataFrame:
        """One row a coefficient: with a t test for least squares, or else with its 90% band and its prior."""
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
            degrees = len(model.sample.extra) - len(model.terms)
            return table.assign(p_value=2 * scipy.stats.t.sf(np.abs(table["estimate"] / table["std_error"]), degrees))
        draws = model.draws(min(4000, len(model.coefficients))).coefficients
        bands = dict(zip(COLUMNS, summarise(draws), strict=True))
        return table.assign(
            q05=bands["q05"].ravel(),
            q95=bands["q95"].ravel(),
            prior_mean=model.prior.mean.ravel(),
            prior_sd=model.prior.sd.ravel(),
        )

    @property
    def residuals(self) -> pd.DataFrame:
        """Y - X B' at the estimate (period, variable), in the model's units."""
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
    return forecast_sample(prepare(table, spec), spec, threads)


def forecast_sample(sample: Sample, spec: VarSpec, threads: int | None = None) -> VarResult:
    model = fit_sample(sample, spec, threads)
    count = min(PATHS, max(2_000, 2 * (15_000_000 // model.estimate.size)))  # even, and fewer for a large model
    has_known = model.sample.later[spec.variables].notna().any(axis=None)
    paths = baseline_paths(model, min(count, CONDITIONAL_PATHS) if has_known else count)
    exact = _normal_summary(model.least_squares, spec, paths) if model.least_squares and not has_known else None
    conditional = conditional_original = None
    if any(spec.conditions.values()):
        conditioned = condition(model, spec.conditions, min(count, CONDITIONAL_PATHS), threads)
        conditional, conditional_original = _tables(model, conditioned.met)
    roots = ols.roots(model.estimate, spec.lags)
    checked = None if model.chains is None else check(model.chains)
    free, free_original = _tables(model, paths, exact)
    return VarResult(
        model=model,
        forecast=free,
        forecast_original=free_original,
        conditional=conditional,
        conditional_original=conditional_original,
        conditions=applied(model, spec.conditions),
        roots=roots,
        convergence=checked,
        notes=[
            *model.sample.notes,
            *notes_on_the_future(model.sample, spec),
            *overruled(model, spec.conditions),
            *_notes(model, roots[0], checked),
            *_below_zero(model, free_original),
            *blank_means(free, free_original, conditional, conditional_original),
        ],
    )


def _normal_summary(fitted: ols.LeastSquares, spec: VarSpec, paths: np.ndarray) -> np.ndarray:
    """The exact mean and quantiles (statistic, step, variable) of a least-squares forecast: mean + z[q] sd."""
    mean = (paths[0] + paths[len(paths) // 2]) / 2  # the opposite shocks of a pair cancel
    sd = ols.forecast_sd(fitted, spec.lags, spec.horizon)
    return np.stack([mean, *(mean + scipy.stats.norm.ppf(q) * sd for q in QUANTILES.values())])


def _tables(model: VarModel, paths: np.ndarray, exact: np.ndarray | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecast in the model's units and, transformed back draw by draw, in the original ones."""
    spec = model.spec
    summary = with_firm_means(paths) if exact is None else exact
    original = summary.copy()
    if changed := [i for i, name in enumerate(spec.variables) if spec.transform.get(name, "level") != "level"]:
        original[:, :, changed] = with_firm_means(model.in_original_units(paths)[:, :, changed])
    if not (np.isfinite(summary[1:]).all() and np.isfinite(original[1:]).all()):
        raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
    periods = model.sample.future.index
    return fan_table(summary, periods, spec.variables), fan_table(original, periods, spec.variables)


def _below_zero(model: VarModel, fan: pd.DataFrame) -> list[Message]:
    lowest = model.sample.original.min()
    if not (names := [name for name in fan["variable"][fan["q05"] < 0].unique() if lowest[name] >= 0]):
        return []
    return [
        msg(
            "The band goes below zero for series that never have: {names}. If they cannot, it is wrong there.",
            names=some(names),
        )
    ]


def blank_means(*fans: pd.DataFrame | None) -> list[Message]:
    names = [name for fan in fans if fan is not None for name in fan["variable"][fan["mean"].isna()]]
    if not names:
        return []
    return [
        minor(
            "Where a few extreme draws would decide it, the mean is left blank for {names}. Use the median.",
            names=some(dict.fromkeys(names)),
        )
    ]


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
    if not model.sample.outturn.empty:
        notes.append(minor("Values after {until} are drawn as the outturn, and not used.", until=model.spec.end))
    if root >= 1:
        notes.append(
            grave(
                "The model is not stable: its largest root is {root:.3f}. Long horizons drift away; "
                "consider differencing the trending series.",
                root=float(root),
            )
        )
    if checked and not checked.settled:
        notes.append(
            grave(
                "The chains have not settled (R-hat {rhat:.3f}, {effective:,.0f} effective draws). "
                "Raise the iterations before using these numbers.",
                rhat=checked.worst_rhat,
                effective=checked.least_effective,
            )
        )
    if not portmanteau_lags(len(model.sample.extra), len(model.spec.variables), model.spec.lags):
        notes.append(
            minor(
                "The sample is too short for the portmanteau test of a VAR with {lags} lags, which would reject "
                "correct models. It is left out.",
                lags=model.spec.lags,
            )
        )
    if model.least_squares and model.spec.student_t:
        notes.append(msg("Student-t errors belong to the Gibbs sampler, so least squares ignores them."))
    if model.least_squares and model.spec.foreign:
        notes.append(msg("Block exogeneity is a prior, so least squares ignores it."))
    return notes
