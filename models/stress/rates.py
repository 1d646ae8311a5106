"""From macro paths to paths of the default rate."""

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


@dataclass(frozen=True, kw_only=True)
class RateModel:
    """The macro model with its coefficients and residuals drawn. Residuals are on the scale of F's argument, so
    that rates stay between 0 and 1."""

    spec: MacroSpec
    fit: Fit
    on_index: bool  # the lag enters as inverse-F of the last rate, not as the rate
    last: float  # that lag at the origin
    history: pd.DataFrame  # the regressors in their original units, up to the origin
    coefficients: np.ndarray  # draw, term: the constant, the regressors and, if there is one, the own lag
    residuals: np.ndarray  # draw, step

    @property
    def persistence(self) -> float:
        """How much of one period's rate carries into the next, at the means.

        With b_y the own lag's coefficient, that is b_y if the lag is on the index, and otherwise b_y f(mean(x)'b).
        """
        if not self.spec.own_lag:
            return 0.0
        b = self.fit.coefficients
        if self.on_index:
            return float(b[-1])
        return float(b[-1] * density(self.fit.x.mean(axis=0) @ b, self.fit.link))

    def regressors(self, paths: np.ndarray, variables: list[str]) -> np.ndarray:
        """Transformed and lagged regressors (regressor, draw, step) from paths in the original units."""
        year = per_year(self.history.index)
        columns = []
        for name, lag in self.spec.regressors.items():
            kind = self.spec.transform.get(name, "level")
            past = self.history[name].to_numpy()[len(self.history) - lag - periods_lost(kind, year) :]
            levels = np.hstack([np.tile(past, (len(paths), 1)), paths[:, :, variables.index(name)]])
            columns.append(transform_paths(levels, kind, year)[:, : paths.shape[1]])
        return np.array(columns)

    def rates(self, regressors: np.ndarray) -> np.ndarray:
        """Default rates (draw, step), as fractions a period, from `regressors` (regressor, draw, step).

        z[t] = b0 + sum_j b[j] x[j,t] + e[t] + b_y lag[t], and the rate is F(z[t]). The lag is z[t-1] if it is on the
        index, and otherwise the last rate.
        """
        constant = self.coefficients[:, :1]
        slopes = self.coefficients[:, 1 : 1 + len(regressors)]
        index = constant + np.einsum("jds,dj->ds", regressors, slopes) + self.residuals
        if self.spec.own_lag:
            own_slope = self.coefficients[:, -1]
            lagged = np.full(len(index), self.last)
            for step in range(index.shape[1]):
                index[:, step] += own_slope * lagged
                lagged = index[:, step] if self.on_index else cdf(index[:, step], self.fit.link)
        return cdf(index, self.fit.link)

    def out_of_range(self, regressors: np.ndarray) -> list[Message]:
        """A note for each regressor whose median path leaves the range that the model was fitted on."""
        notes = []
        medians = np.median(regressors, axis=1)
        for place, name in enumerate(self.spec.regressors):
            path = medians[place]
            seen = self.fit.x[:, 1 + place]
            above = path.max() - seen.max()
            below = seen.min() - path.min()
            if above > 0 or below > 0:
                notes.append(
                    msg(
                        "In the scenario '{name}' reaches {value:.3g}, outside the range {low:.3g} to {high:.3g} that "
                        "the macro model was fitted on. Its effect there is an extrapolation.",
                        name=name,
                        value=float(path.max() if above > below else path.min()),
                        low=float(seen.min()),
                        high=float(seen.max()),
                    )
                )
        return notes


def rate_model(table: pd.DataFrame, spec: MacroSpec, *, on_index: bool, draws: int, horizon: int) -> RateModel:
    """Fit the macro model on `table`, which ends at the origin, and draw its coefficients and residuals."""
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    require_variation(regressors)
    y = target.to_numpy()
    x = np.column_stack([np.ones(len(target)), regressors])
    frame = indexed(table)
    last = float(frame[spec.target].iloc[-1])
    if on_index and spec.own_lag:
        floor = y[y > 0].min() / 2  # a rate of exactly 0 has no inverse
        x[:, -1] = inverse_cdf(np.clip(x[:, -1], floor, 1 - floor), spec.link)
        last = float(inverse_cdf(np.clip(last, floor, 1 - floor), spec.link))
    fit = fitting.fit(x, y, spec.link)
    rng = stream(spec.seed, 3)
    coefficients = _draw_coefficients(fit.coefficients, fit.covariance(spec.errors), draws, rng)
    residuals = _residual_sd_on_index(fit) * rng.standard_normal((draws, horizon))
    return RateModel(
        spec=spec,
        fit=fit,
        on_index=on_index,
        last=last,
        history=_regressor_history(frame, spec),
        coefficients=coefficients,
        residuals=residuals,
    )


def _draw_coefficients(mean: np.ndarray, covariance: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Normal draws (draw, term).

    The square root is taken of the correlation matrix, by its eigenvalues, so that neither regressors in very
    different units nor a nearly singular covariance upset it.
    """
    errors = np.sqrt(np.diag(covariance)).clip(1e-300)
    values, vectors = np.linalg.eigh(covariance / errors / errors[:, None])
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T * errors
    return mean + rng.standard_normal((draws, len(mean))) @ root


def _residual_sd_on_index(fit: Fit) -> float:
    """The standard deviation s of an error inside F that would scatter the rate as much as the fit's residuals e do.

    A small error u added to z = x'b moves the rate by about f(z) u, so e[t]^2 is on average s^2 f(z[t])^2. Summing
    over the sample gives s = sqrt(sum e[t]^2 / sum f(z[t])^2).
    """
    slopes = density(fit.x @ fit.coefficients, fit.link)
    return np.sqrt((fit.residuals**2).sum() / (slopes**2).sum())


def _regressor_history(frame: pd.DataFrame, spec: MacroSpec) -> pd.DataFrame:
    """The regressors on an unbroken calendar. Refuses a gap in the periods that lags and transforms reach back to."""
    history = frame[list(spec.regressors)].reindex(pd.period_range(frame.index[0], frame.index[-1]))
    for name, lag in spec.regressors.items():
        needed = lag + periods_lost(spec.transform.get(name, "level"), per_year(frame.index))
        require_no_gaps(history[[name]].iloc[len(history) - needed :])
    return history
