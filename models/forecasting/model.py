"""Estimate a VAR by least squares or by the Gibbs sampler, and draw its future."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.threads import parallel, stream
from models.core.transforms import undo
from models.forecasting import kernels, ols
from models.forecasting.bayes import gibbs, student
from models.forecasting.bayes.minnesota import Prior, dummy_observations, minnesota
from models.forecasting.bayes.tuning import Tuning, tune
from models.forecasting.sample import Sample, prepare
from models.forecasting.spec import VarSpec


class PairedDraws(NamedTuple):
    """Antithetic pairs: the second half repeats the first half's parameters, with the opposite noise."""

    coefficients: np.ndarray  # draw, equation, regressor
    factors: np.ndarray  # draw, K, K
    noise: np.ndarray  # draw, step, variable


@dataclass(frozen=True, kw_only=True)
class VarModel:
    spec: VarSpec  # with the tuned hyperparameters, if it asked for them
    sample: Sample
    estimate: np.ndarray  # equation, regressor; least squares, or the posterior mean
    std_errors: np.ndarray  # equation, regressor; or the posterior standard deviation
    coefficients: np.ndarray  # draw, equation, regressor; a single draw for least squares
    factors: np.ndarray  # draw, K, K; Sigma = F F'
    least_squares: ols.LeastSquares | None = None
    prior: Prior | None = None
    chains: np.ndarray | None = None  # chain, draw, coefficient; before any draw is dropped
    explosive_share: float | None = None  # of the draws, from 0 to 1
    tuning: Tuning | None = None

    @property
    def terms(self) -> list[str]:
        return [*ols.terms(self.spec.variables, self.spec.lags), *self.sample.extra.columns]

    def knowing(self, later: pd.DataFrame) -> "VarModel":
        """The same estimate, with these values after the origin taken as known."""
        return replace(self, sample=self.sample.knowing(later, self.spec))

    def draws(self, count: int) -> ols.Draws:
        """That many draws, evenly spread over all that there are."""
        picks = np.arange(count) * len(self.coefficients) // count
        return ols.Draws(self.coefficients[picks], self.factors[picks])

    def noise(self, count: int) -> np.ndarray:
        """Standard normal or Student-t numbers (draw, step, variable), the same at every call."""
        spec, rng = self.spec, stream(self.spec.seed, 1)
        normal = rng.standard_normal((count, spec.horizon, len(spec.variables)))
        if not spec.student_t or self.least_squares:
            return normal
        return normal / np.sqrt(rng.chisquare(spec.student_t, (count, spec.horizon, 1)) / spec.student_t)

    def paths(self, coefficients: np.ndarray, factors: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Futures (draw, step, variable) in the model's units: y[t] = B x[t] + F noise[t], from the last rows on."""
        recent = np.array(self.sample.data.to_numpy()[-self.spec.lags :], order="C")
        return kernels.simulate(coefficients, factors, recent, np.array(self.sample.terms_ahead, order="C"), noise)

    def paired_draws(self, count: int) -> PairedDraws:
        half = math.ceil(count / 2)
        coefficients, factors = self.draws(half)
        noise = self.noise(half)
        return PairedDraws(
            coefficients=np.concatenate([coefficients, coefficients])[:count],
            factors=np.concatenate([factors, factors])[:count],
            noise=np.concatenate([noise, -noise])[:count],
        )

    def free_paths(self, count: int) -> np.ndarray:
        """The paths of `paired_draws`, for an even `count`, without copying each draw twice."""
        coefficients, factors = self.draws(count // 2)
        noise = self.noise(count // 2)
        return np.concatenate(parallel(lambda shocks: self.paths(coefficients, factors, shocks), [noise, -noise]))

    def in_original_units(self, paths: np.ndarray) -> np.ndarray:
        """Paths (draw, step, variable) with each variable's transform undone."""
        result = np.empty_like(paths)
        with np.errstate(over="ignore", invalid="ignore"):
            for i, name in enumerate(self.spec.variables):
                result[:, :, i] = undo(
                    paths[:, :, i], self.sample.original[name], self.spec.transform.get(name, "level")
                )
        return result


def fit(table: pd.DataFrame, spec: VarSpec, threads: int | None = None) -> VarModel:
    return fit_sample(prepare(table, spec), spec, threads)


def fit_sample(sample: Sample, spec: VarSpec, threads: int | None = None) -> VarModel:
    if spec.method == "ols":
        return _fit_least_squares(sample, spec)
    return _fit_bayesian(sample, spec, threads)


def _fit_least_squares(sample: Sample, spec: VarSpec) -> VarModel:
    fitted = ols.fit(sample.data.to_numpy(), spec.lags, sample.extra.to_numpy(float))
    return VarModel(
        spec=spec,
        sample=sample,
        estimate=fitted.coefficients,
        std_errors=fitted.std_errors,
        coefficients=np.array([fitted.coefficients]),
        factors=np.array([np.linalg.cholesky(fitted.sigma)]),
        least_squares=fitted,
    )


def _fit_bayesian(sample: Sample, spec: VarSpec, threads: int | None) -> VarModel:
    tuning = None
    if spec.tune:
        tuning = tune(sample, spec)
        spec = spec.model_copy(update=tuning.best)
    data = sample.data.to_numpy()
    extra = sample.extra.to_numpy(float)
    prior = minnesota(sample.data, spec, extra)
    y, x = ols.design(data, spec.lags, extra)
    dummy_y, dummy_x = dummy_observations(data, x, spec)
    sampler: Callable[..., gibbs.Posterior] = gibbs.sample
    if spec.student_t:
        sampler = partial(student.sample, degrees=spec.student_t, dummies=len(dummy_y))
    posterior = sampler(
        np.vstack([dummy_y, y]),
        np.vstack([dummy_x, x]),
        prior,
        iterations=spec.iterations,
        burn_in=spec.discarded,
        chains=spec.chains,
        seed=spec.seed,
        threads=threads,
    )
    chains, length, k, m = posterior.coefficients.shape
    draws = posterior.coefficients.reshape(-1, k, m)
    factors = posterior.shock_factors.reshape(-1, k, k)
    unstable = _explosive(draws, spec, prior)
    if spec.drop_explosive:
        if (~unstable).sum() < min(200, len(draws) / 2):
            raise InputError(
                "Nearly every draw is explosive, so too few are left. Difference the trending series, or keep them."
            )
        draws, factors = draws[~unstable], factors[~unstable]
    mean = draws.mean(axis=0)
    return VarModel(
        spec=spec,
        sample=sample,
        estimate=mean,
        std_errors=_standard_deviation(draws - mean),
        coefficients=draws,
        factors=factors,
        prior=prior,
        chains=posterior.coefficients.reshape(chains, length, -1),
        explosive_share=float(unstable.mean()),
        tuning=tuning,
    )


def _explosive(draws: np.ndarray, spec: VarSpec, prior: Prior) -> np.ndarray:
    """Which draws are explosive: among all if they are to be dropped, or else among an evenly spread sample."""
    if spec.drop_explosive:
        checked = len(draws)
    elif len(spec.variables) * spec.lags <= 40:
        checked = 2000
    else:
        checked = 200
    every = max(1, len(draws) // checked)
    return kernels.explosive(np.ascontiguousarray(draws[::every]), spec.lags, prior.scales)


def _standard_deviation(centred: np.ndarray) -> np.ndarray:
    """sqrt(sum of squares / (draws - 1)) over the first axis, without a further copy of the draws."""
    return np.sqrt(np.einsum("dij,dij->ij", centred, centred) / (len(centred) - 1))
