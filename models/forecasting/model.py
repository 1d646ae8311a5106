"""Estimate a VAR by least squares or by the Gibbs sampler, and draw its future."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError
from models.core.threads import parallel, stream
from models.core.transforms import undo
from models.forecasting import kernels, ols
from models.forecasting.bayes import gibbs
from models.forecasting.bayes.minnesota import Prior, dummy_observations, minnesota
from models.forecasting.bayes.tuning import Tuning, tune
from models.forecasting.sample import Sample, prepare
from models.forecasting.spec import VarSpec


@dataclass(frozen=True)
class VarModel:
    spec: VarSpec  # with the tuned hyperparameters, if it asked for them
    sample: Sample
    estimate: np.ndarray  # equation, regressor
    std_errors: np.ndarray
    coefficients: np.ndarray  # draw, equation, regressor; a single draw for least squares
    factors: np.ndarray  # draw, K, K; Sigma = F F'
    least_squares: ols.LeastSquares | None = None
    prior: Prior | None = None
    chains: np.ndarray | None = None  # chain, draw, coefficient; before any draw is dropped
    explosive_share: float | None = None
    tuning: Tuning | None = None

    @property
    def terms(self) -> list[str]:
        return [*ols.terms(self.spec.variables, self.spec.lags), *self.sample.extra.columns]

    def draws(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """That many draws, evenly spread over all that there are."""
        picks = np.arange(count) * len(self.coefficients) // count
        return self.coefficients[picks], self.factors[picks]

    def noise(self, count: int) -> np.ndarray:
        return stream(self.spec.seed, 1).standard_normal((count, self.spec.horizon, len(self.spec.variables)))

    def paths(self, coefficients: np.ndarray, factors: np.ndarray, noise: np.ndarray) -> np.ndarray:
        recent = np.array(self.sample.data.to_numpy()[-self.spec.lags :], order="C")
        return kernels.simulate(coefficients, factors, recent, np.array(self.sample.terms_ahead, order="C"), noise)

    def paired_draws(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Coefficients, factors and noise in antithetic pairs: each draw with its shocks, then with their opposites."""
        half = -(-count // 2)
        (coefficients, factors), noise = self.draws(half), self.noise(half)
        both = [np.concatenate(pair)[:count] for pair in ([coefficients] * 2, [factors] * 2, [noise, -noise])]
        return both[0], both[1], both[2]

    def free_paths(self, count: int) -> np.ndarray:
        """The paths of `paired_draws`, for an even `count`, without copying each draw twice."""
        draws, noise = self.draws(count // 2), self.noise(count // 2)
        return np.concatenate(parallel(lambda shocks: self.paths(*draws, shocks), [noise, -noise]))

    def in_original_units(self, paths: np.ndarray) -> np.ndarray:
        result = np.empty_like(paths)
        with np.errstate(over="ignore", invalid="ignore"):
            for i, name in enumerate(self.spec.variables):
                result[:, :, i] = undo(
                    paths[:, :, i], self.sample.original[name], self.spec.transform.get(name, "level")
                )
        return result


def fit(table: pd.DataFrame, spec: VarSpec, threads: int | None = None) -> VarModel:
    sample = prepare(table, spec)
    data, extra = sample.data.to_numpy(), sample.extra.to_numpy(float)
    if spec.method == "ols":
        model = ols.fit(data, spec.lags, extra)
        factor = np.linalg.cholesky(model.sigma)
        return VarModel(
            spec,
            sample,
            model.coefficients,
            model.std_errors,
            np.array([model.coefficients]),
            np.array([factor]),
            model,
        )
    tuning = tune(sample, spec) if spec.tune else None
    spec = spec.model_copy(update=tuning.best) if tuning else spec
    prior = minnesota(sample.data, spec, extra)
    y, x = ols.design(data, spec.lags, extra)
    dummy_y, dummy_x = dummy_observations(data, x, spec)
    posterior = gibbs.sample(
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
    draws, factors = posterior.coefficients.reshape(-1, k, m), posterior.shock_factors.reshape(-1, k, k)
    checked = len(draws) if spec.drop_explosive else 2000 if k * spec.lags <= 40 else 200
    unstable = kernels.explosive(np.ascontiguousarray(draws[:: max(1, len(draws) // checked)]), spec.lags, prior.scales)
    if spec.drop_explosive:
        if (~unstable).sum() < min(200, len(draws) / 2):
            raise InputError(
                "Nearly every draw is explosive, so too few are left. Difference the trending series, or keep them."
            )
        draws, factors = draws[~unstable], factors[~unstable]
    mean = draws.mean(axis=0)
    centred = draws - mean
    errors = np.sqrt(np.einsum("dij,dij->ij", centred, centred) / (len(draws) - 1))
    traces = posterior.coefficients.reshape(chains, length, -1)
    return VarModel(spec, sample, mean, errors, draws, factors, None, prior, traces, float(unstable.mean()), tuning)
