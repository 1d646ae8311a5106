"""Forecasts from a least-squares or Bayesian VAR."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from models import gibbs, var_ols
from models.convergence import Convergence, check
from models.messages import InputError, Message, msg
from models.minnesota import minnesota
from models.periods import per_year, window
from models.series import common_span, regular, require_columns, require_no_gaps, require_variation
from models.specs import VarSpec
from models.threads import stream
from models.transforms import periods_lost, transform_all, undo
from models.var_paths import simulate
from models.var_tests import residual_tests

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
LEAST_ROWS = 8
OLS_PATHS = 10_000


@dataclass(frozen=True)
class VarResult:
    original: pd.DataFrame  # the sample in the file's units
    data: pd.DataFrame  # the sample in the model's units
    coefficients: pd.DataFrame
    forecast: pd.DataFrame
    forecast_original: pd.DataFrame
    tests: pd.DataFrame
    roots: np.ndarray
    convergence: Convergence | None
    notes: list[Message]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "coefficients": self.coefficients,
            "forecast": self.forecast,
            "forecast_original": self.forecast_original,
            "tests": self.tests,
        }


@dataclass(frozen=True)
class _Estimate:
    coefficients: np.ndarray
    std_errors: np.ndarray
    paths: np.ndarray  # draw, step, variable
    summary: np.ndarray  # mean and QUANTILES, step, variable
    convergence: Convergence | None = None


def prepare(table: pd.DataFrame, spec: VarSpec) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sample in the original units and in the model's."""
    require_columns(table, list(spec.transform))
    original = regular(window(table, spec.start, spec.end), spec.variables)
    data = common_span(transform_all(original, spec.transform))
    first, last = data.index[0], data.index[-1]
    require_no_gaps(original.loc[first:last])
    for name in data:
        needed = periods_lost(spec.transform.get(name, "level"), per_year(data.index))
        require_no_gaps(original.loc[first - needed : last, [name]])
    if len(data) <= LEAST_ROWS:
        raise InputError(
            "Too few rows: a VAR needs at least {needed} after the transforms, and there are {rows}. "
            "Use a longer sample.",
            needed=LEAST_ROWS + 1,
            rows=len(data),
        )
    if len(data) - spec.lags < LEAST_ROWS:
        raise InputError(
            "Too many lags: {rows} rows allow at most {most}, not {lags}. Lower the lags or use a longer sample.",
            rows=len(data),
            most=len(data) - LEAST_ROWS,
            lags=spec.lags,
        )
    require_variation(data)
    return original.loc[:last], data


def forecast(table: pd.DataFrame, spec: VarSpec, threads: int | None = None) -> VarResult:
    original, data = prepare(table, spec)
    with np.errstate(over="ignore", invalid="ignore"):  # explosive paths are refused below
        estimate = _bayes(data, spec, threads) if spec.method == "bayes" else _least_squares(data, spec)
        in_original = estimate.summary.copy()
        for i, name in enumerate(spec.variables):
            if (kind := spec.transform.get(name, "level")) != "level":
                in_original[:, :, i] = _summarise(undo(estimate.paths[:, :, i], original[name], kind))
    if not (np.isfinite(estimate.summary).all() and np.isfinite(in_original[1:]).all()):
        raise InputError("The forecasts explode. Difference the trending series, or shorten the horizon.")
    y, x = var_ols.design(data.to_numpy(), spec.lags)
    roots = var_ols.roots(estimate.coefficients, spec.lags)
    return VarResult(
        original=original,
        data=data,
        coefficients=_coefficient_table(estimate, spec, len(y)),
        forecast=_forecast_table(estimate.summary, data),
        forecast_original=_forecast_table(in_original, data),
        tests=residual_tests(y - x @ estimate.coefficients.T, spec.lags),
        roots=roots,
        convergence=estimate.convergence,
        notes=_notes(table, spec, data, roots[0], estimate.convergence),
    )


def _paths(coefficients: np.ndarray, factors: np.ndarray, data: pd.DataFrame, spec: VarSpec) -> np.ndarray:
    """Paths in antithetic pairs: each draw once with its shocks and once with their opposites."""
    noise = stream(spec.seed, 1).standard_normal((len(coefficients), spec.horizon, data.shape[1]))
    recent = np.array(data.to_numpy()[-spec.lags :], order="C")
    coefficients, factors = np.ascontiguousarray(coefficients), np.ascontiguousarray(factors)
    return np.concatenate([simulate(coefficients, factors, recent, shocks) for shocks in (noise, -noise)])


def _summarise(paths: np.ndarray) -> np.ndarray:
    ordered = np.array(np.moveaxis(paths, 0, -1), order="C")
    ordered.sort()  # several times faster than np.quantile's partitions
    at = np.array(list(QUANTILES.values())) * (len(paths) - 1)
    low = at.astype(int)
    quantiles = ordered[..., low] + (at - low) * (ordered[..., low + 1] - ordered[..., low])
    return np.concatenate([ordered.mean(axis=-1)[None], np.moveaxis(quantiles, -1, 0)])


def _least_squares(data: pd.DataFrame, spec: VarSpec) -> _Estimate:
    model = var_ols.fit(data.to_numpy(), spec.lags)
    same = (OLS_PATHS, 1, 1)
    paths = _paths(np.tile(model.coefficients, same), np.tile(np.linalg.cholesky(model.sigma), same), data, spec)
    mean = (paths[0] + paths[OLS_PATHS]) / 2  # opposite shocks cancel
    sd = var_ols.forecast_sd(model, spec.lags, spec.horizon)
    summary = np.stack([mean, *(mean + stats.norm.ppf(q) * sd for q in QUANTILES.values())])
    return _Estimate(model.coefficients, model.std_errors, paths, summary)


def _bayes(data: pd.DataFrame, spec: VarSpec, threads: int | None) -> _Estimate:
    posterior = gibbs.sample(
        *var_ols.design(data.to_numpy(), spec.lags),
        minnesota(data, spec),
        iterations=spec.iterations,
        burn_in=spec.discarded,
        chains=spec.chains,
        seed=spec.seed,
        threads=threads,
    )
    chains, length, k, m = posterior.coefficients.shape
    draws = posterior.coefficients.reshape(-1, k, m)
    paths = _paths(draws, posterior.shock_factors.reshape(-1, k, k), data, spec)
    checked = check(draws.reshape(chains, length, -1))
    return _Estimate(draws.mean(axis=0), draws.std(axis=0, ddof=1), paths, _summarise(paths), checked)


def _coefficient_table(estimate: _Estimate, spec: VarSpec, rows: int) -> pd.DataFrame:
    terms = var_ols.terms(spec.variables, spec.lags)
    table = pd.DataFrame(
        {
            "equation": np.repeat(spec.variables, len(terms)),
            "term": terms * len(spec.variables),
            "estimate": estimate.coefficients.ravel(),
            "std_error": estimate.std_errors.ravel(),
        }
    )
    if spec.method == "ols":
        table["p_value"] = 2 * stats.t.sf(np.abs(table["estimate"] / table["std_error"]), rows - len(terms))
    return table


def _forecast_table(summary: np.ndarray, data: pd.DataFrame) -> pd.DataFrame:
    horizon, k = summary.shape[1:]
    future = pd.period_range(data.index[-1] + 1, periods=horizon)
    columns = {name: values.T.ravel() for name, values in zip(["mean", *QUANTILES], summary, strict=True)}
    return pd.DataFrame(
        {"period": future[np.tile(range(horizon), k)], "variable": data.columns.repeat(horizon), **columns}
    )


def _notes(
    table: pd.DataFrame, spec: VarSpec, data: pd.DataFrame, root: float, checked: Convergence | None
) -> list[Message]:
    notes = []
    later = window(table, spec.start, spec.end).dropna(subset=spec.variables, how="all")["period"].max()
    if later > data.index[-1]:
        notes.append(
            msg(
                "Some series run to {later}, but the forecast starts after {last}, the last period that all have.",
                later=str(later),
                last=str(data.index[-1]),
            )
        )
    if root >= 1:
        notes.append(
            msg(
                "The model is not stable: its largest root is {root:.3f}. Long horizons drift away; "
                "consider differencing the trending series.",
                root=root,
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
    return notes
