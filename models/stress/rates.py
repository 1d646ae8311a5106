"""From macro paths to paths of the default rate."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import Message, msg
from models.core.periods import per_year
from models.core.series import indexed, require_no_gaps, require_variation
from models.core.threads import stream
from models.core.transforms import periods_lost, transform_paths
from models.macro import MacroSpec, fitting
from models.macro.fitting import Fit, cdf, density
from models.macro.lag_search import ABSENT
from models.macro.sample import lagged_sample
from models.stress.averaging import Averaging, as_index, columns_of, design, lags_tried
from models.stress.noise import Noise, noise_of


@dataclass(frozen=True, kw_only=True)
class RateModel:
    """The macro model with its coefficients and residuals drawn."""

    spec: MacroSpec
    fit: Fit
    on_index: bool  # the lag enters as inverse-F of the last rate, not as the rate
    last: float  # that lag at the origin
    known: np.ndarray  # step: the rate where it is observed already, and otherwise blank
    history: pd.DataFrame  # the regressors in their original units, up to the origin
    coefficients: np.ndarray  # draw, term: the constant, the regressors and, if there is one, the own lag
    lags: np.ndarray  # draw, regressor. Draws differ only if models are averaged
    noise: Noise
    normal: np.ndarray  # draw, step: the standard normal numbers behind the residuals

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
        for name, lags in zip(self.spec.regressors, self.lags.T, strict=True):
            kind, longest = self.spec.transform.get(name, "level"), lags.max()
            past = self.history[name].to_numpy()[len(self.history) - longest - periods_lost(kind, year) :]
            levels = np.hstack([np.tile(past, (len(paths), 1)), paths[:, :, variables.index(name)]])
            values = transform_paths(levels, kind, year)
            column = values[:, : paths.shape[1]].copy()
            for lag in np.unique(lags)[:-1]:
                column[lags == lag] = values[lags == lag, longest - lag :][:, : paths.shape[1]]
            columns.append(column)
        return np.array(columns)

    def rates(self, regressors: np.ndarray) -> np.ndarray:
        """Default rates (draw, step), as fractions a period, from `regressors` (regressor, draw, step).

        z[t] = b0 + sum_j b[j] x[j,t] + b_y lag[t], and the rate scatters around a mean of F(z[t]). The lag is the last
        rate, or inverse-F of it.
        """
        link = self.fit.link
        slopes = self.coefficients[:, 1 : 1 + len(regressors)]
        index = self.coefficients[:, 0] + np.einsum("jds,dj->sd", regressors, slopes)  # step, draw
        own_slope = self.coefficients[:, -1] if self.spec.own_lag else 0.0
        rates = np.empty_like(index)
        lagged: np.ndarray | float = self.last
        for step, known in enumerate(self.known):
            if np.isnan(known):
                drawn = self.noise.added(index[step] + own_slope * lagged, self.normal[:, step])
                rates[step] = cdf(drawn, link)
                lagged = drawn if self.on_index else rates[step]
            else:
                rates[step] = known
                lagged = as_index(known, self.fit.y, link) if self.on_index else known
        return rates.T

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
                value = float(path.max() if above > below else path.min())
                ends = {"value": value, "low": float(seen.min()), "high": float(seen.max())}
                notes.append(_extrapolated(name, self.spec.transform.get(name, "level"), ends))
        return notes


def _extrapolated(name: str, transform: str, ends: dict[str, float]) -> Message:
    if transform == "level":
        return msg(
            "In the scenario '{name}' reaches {value:,.2f}{unit}, outside the range {low:,.2f}{unit} to "
            "{high:,.2f}{unit} that the macro model was fitted on. Its effect there is an extrapolation.",
            name=name,
            unit="",
            **ends,
        )
    if transform in ("growth", "yoy"):
        return msg(
            "In the scenario the growth of '{name}' reaches {value:.1f}%, outside the range {low:.1f}% to {high:.1f}% "
            "that the macro model was fitted on. Its effect there is an extrapolation.",
            name=name,
            **ends,
        )
    return msg(
        "In the scenario '{name}', as it enters the macro model, goes outside the range that the model was fitted on. "
        "Its effect there is an extrapolation.",
        name=name,
    )


def rate_model(table: pd.DataFrame, spec: MacroSpec, known: pd.Series, *, on_index: bool, draws: int) -> RateModel:
    """Fit the macro model on `table`, which ends at the origin, and draw its coefficients and residuals for the
    periods of `known`."""
    target, regressors = lagged_sample(table, spec, spec.regressors.items())
    require_variation(regressors)
    y = target.to_numpy()
    x = np.column_stack([np.ones(len(target)), regressors])
    frame = indexed(table)
    last = float(frame[spec.target].iloc[-1])
    if on_index and spec.own_lag:
        x[:, -1] = as_index(x[:, -1], y, spec.link)
        last = float(as_index(last, y, spec.link))
    fit = fitting.fit(x, y, spec.link)
    rng = stream(spec.seed, 3)
    coefficients = _draw_coefficients(fit.coefficients, fit.covariance(spec.errors), draws, rng)
    return RateModel(
        spec=spec,
        fit=fit,
        on_index=on_index,
        last=last,
        known=known.to_numpy(float),
        history=_regressor_history(frame, spec, spec.regressors.values()),
        coefficients=coefficients,
        lags=np.tile(list(spec.regressors.values()), (draws, 1)),
        noise=noise_of(fit),
        normal=rng.standard_normal((draws, len(known))),
    )


def averaged_rate_model(
    table: pd.DataFrame, spec: MacroSpec, known: pd.Series, averaging: Averaging, draws: int
) -> RateModel:
    """Each draw takes one model, by its weight. `fit` has the mean coefficients, at each regressor's likeliest lag."""
    (y, x), tried, rng = design(table, spec), lags_tried(table["period"]), stream(spec.seed, 3)
    own = [x.shape[1] - 1] if spec.own_lag else []
    chosen = rng.choice(len(averaging.weights), draws, p=averaging.weights)
    coefficients = np.zeros((draws, 1 + len(spec.regressors) + len(own)))
    mean, fits = np.zeros(coefficients.shape[1]), []
    for place, (lags, weight) in enumerate(zip(averaging.lags, averaging.weights, strict=True)):
        columns = np.array([0, *columns_of(lags, tried), *own])
        terms, rows = np.flatnonzero(columns != ABSENT), np.flatnonzero(chosen == place)
        fits.append(fit := fitting.fit(x[:, columns[terms]], y, spec.link))
        coefficients[np.ix_(rows, terms)] = _draw_coefficients(fit.coefficients, fit.covariance(), len(rows), rng)
        mean[terms] += weight * fit.coefficients
    likeliest, frame = averaging.table["lag"].to_numpy(), indexed(table)
    return RateModel(
        spec=spec.model_copy(update={"regressors": dict(zip(spec.regressors, likeliest.tolist(), strict=True))}),
        fit=Fit(spec.link, x[:, [0, *columns_of(likeliest, tried), *own]], y, mean),
        on_index=True,
        last=float(as_index(frame[spec.target].iloc[-1], y, spec.link)),
        known=known.to_numpy(float),
        history=_regressor_history(frame, spec, [max(tried)] * len(likeliest)),
        coefficients=coefficients,
        lags=averaging.lags[chosen].clip(min=0),
        noise=noise_of(fits[0]),
        normal=rng.standard_normal((draws, len(known))),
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


def _regressor_history(frame: pd.DataFrame, spec: MacroSpec, lags: Iterable[int]) -> pd.DataFrame:
    """The regressors on an unbroken calendar. Refuses a gap in the periods that lags and transforms reach back to."""
    history = frame[list(spec.regressors)].reindex(pd.period_range(frame.index[0], frame.index[-1]))
    for name, lag in zip(spec.regressors, lags, strict=True):
        needed = lag + periods_lost(spec.transform.get(name, "level"), per_year(frame.index))
        require_no_gaps(history[[name]].iloc[len(history) - needed :])
    return history
