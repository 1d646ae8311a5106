"""From macro paths to paths of the default rate, and from those to the loan book."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import Message, msg
from models.core.periods import per_year
from models.core.series import indexed, require_no_gaps, require_variation
from models.core.threads import stream
from models.core.transforms import periods_lost, transform_paths
from models.macro import MacroSpec, fitting
from models.macro.fitting import Fit, cdf, density, inverse_cdf
from models.macro.sample import lagged_sample


@dataclass(frozen=True)
class RateModel:
    """The macro model with its coefficients and residuals drawn. Residuals are on the scale of F's argument, so
    that rates stay between 0 and 1."""

    spec: MacroSpec
    fit: Fit
    on_index: bool  # the lag enters as inverse-F of the last rate, not as the rate
    last: float  # that lag at the origin
    history: pd.DataFrame  # the regressors in their original units, up to the origin
    coefficients: np.ndarray  # draw, term
    residuals: np.ndarray  # draw, step

    @property
    def persistence(self) -> float:
        """How much of one period's rate carries into the next, at the means."""
        if not self.spec.own_lag:
            return 0.0
        b = self.fit.coefficients
        return float(b[-1] if self.on_index else b[-1] * density(self.fit.x.mean(axis=0) @ b, self.fit.link))

    def regressors(self, paths: np.ndarray, variables: list[str]) -> np.ndarray:
        """Transformed and lagged regressors (regressor, draw, step) from paths in the original units."""
        year, columns = per_year(self.history.index), []
        for name, lag in self.spec.regressors.items():
            kind = self.spec.transform.get(name, "level")
            past = self.history[name].to_numpy()[len(self.history) - lag - periods_lost(kind, year) :]
            levels = np.hstack([np.tile(past, (len(paths), 1)), paths[:, :, variables.index(name)]])
            columns.append(transform_paths(levels, kind, year)[:, : paths.shape[1]])
        return np.array(columns)

    def rates(self, regressors: np.ndarray) -> np.ndarray:
        b = self.coefficients
        index = b[:, :1] + np.einsum("jds,dj->ds", regressors, b[:, 1 : 1 + len(regressors)]) + self.residuals
        lagged = np.full(len(b), self.last)
        for step in range(index.shape[1] if self.spec.own_lag else 0):
            index[:, step] += b[:, -1] * lagged
            lagged = index[:, step] if self.on_index else cdf(index[:, step], self.fit.link)
        return cdf(index, self.fit.link)

    def out_of_range(self, regressors: np.ndarray) -> list[Message]:
        notes = []
        for name, seen, path in zip(
            self.spec.regressors, self.fit.x[:, 1:].T, np.median(regressors, axis=1), strict=False
        ):
            if path.min() < seen.min() or path.max() > seen.max():
                notes.append(
                    msg(
                        "In the scenario '{name}' reaches {value:.3g}, outside the range {low:.3g} to {high:.3g} that "
                        "the macro model was fitted on. Its effect there is an extrapolation.",
                        name=name,
                        value=float(path.max() if path.max() - seen.max() > seen.min() - path.min() else path.min()),
                        low=float(seen.min()),
                        high=float(seen.max()),
                    )
                )
        return notes


def rate_model(table: pd.DataFrame, spec: MacroSpec, on_index: bool, draws: int, horizon: int) -> RateModel:
    """`table` ends at the origin."""
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    require_variation(regressors)
    y, x = target.to_numpy(), np.column_stack([np.ones(len(target)), regressors])
    frame = indexed(table)
    last = float(frame[spec.target].iloc[-1])
    if on_index and spec.own_lag:
        floor = y[y > 0].min() / 2  # a rate of exactly 0 has no inverse
        x[:, -1], last = (inverse_cdf(np.clip(rate, floor, 1 - floor), spec.link) for rate in (x[:, -1], last))  # type: ignore[assignment]
    fit, rng = fitting.fit(x, y, spec.link), stream(spec.seed, 3)
    covariance = fit.covariance(spec.errors)
    scale = np.sqrt(np.diag(covariance)).clip(1e-300)
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T * scale
    coefficients = fit.coefficients + rng.standard_normal((draws, len(scale))) @ root
    sd = np.sqrt((fit.residuals**2).sum() / (density(x @ fit.coefficients, spec.link) ** 2).sum())
    history = frame[list(spec.regressors)].reindex(pd.period_range(frame.index[0], frame.index[-1]))
    for name, lag in spec.regressors.items():
        needed = lag + periods_lost(spec.transform.get(name, "level"), per_year(frame.index))
        require_no_gaps(history[[name]].iloc[len(history) - needed :])
    return RateModel(
        spec, fit, on_index, float(last), history, coefficients, sd * rng.standard_normal((draws, horizon))
    )


@dataclass(frozen=True)
class LoanBook:
    """Shares of the starting gross loans, (draw, step)."""

    new_defaults: np.ndarray
    defaulted: np.ndarray
    loans: np.ndarray  # step


def roll_forward(rates: np.ndarray, defaulted: float, exit_rate: float, loans: np.ndarray) -> LoanBook:
    """N[t] = rate[t] * performing[t-1] and D[t] = (1 - r) D[t-1] + N[t], with performing = loans - D."""
    new, stock = np.empty_like(rates), np.empty_like(rates)
    before, total = np.full(len(rates), defaulted), 1.0
    for step in range(rates.shape[1]):
        new[:, step] = rates[:, step] * np.maximum(total - before, 0)
        before = stock[:, step] = (1 - exit_rate) * before + new[:, step]
        total = loans[step]
    return LoanBook(new, stock, loans)
