"""The Gibbs sampler against a plain joint sampler and the `bvar` package: python -m benchmarks.sampler"""

import numpy as np
import pandas as pd

from benchmarks.report import timed, verdict
from models.core.threads import limit_threads
from models.forecasting import VarSpec, ols
from models.forecasting.bayes import gibbs
from models.forecasting.bayes.diagnostics import bulk_size, tail_size
from models.forecasting.bayes.minnesota import minnesota
from tests.support import plain
from tests.support.data import var_data


def ours(data: pd.DataFrame, lags: int, iterations: int) -> np.ndarray:
    """One chain on one thread, as the rivals have."""
    prior = minnesota(data, VarSpec(variables=list(data), lags=lags))
    y, x = ols.design(data.to_numpy(), lags)
    posterior = gibbs.sample(y, x, prior, iterations=iterations, burn_in=iterations // 5, chains=1, seed=1, threads=1)
    return posterior.coefficients[0]


def package(data: pd.DataFrame, lags: int, iterations: int) -> np.ndarray:
    import bvar

    prior = bvar.IndependentNIW(c2=0.5, minnesota=True, soc=False, sur=False)
    prior.set_priors(c1=0.2)
    model = bvar.BVAR(lags, prior, stationary=False, optimisation_method="none", random_state=1)
    model.sample(data, N_draws=iterations - iterations // 5, N_burn=iterations // 5, progressbar=False)
    return np.asarray(model.beta)


def plain_joint(data: pd.DataFrame, lags: int, iterations: int) -> np.ndarray:
    return plain.joint_gibbs(data.to_numpy(), lags, iterations)[0][iterations // 5 :]


def compare(k: int, lags: int, rows: int, correlation: float, iterations: list[int]) -> None:
    """The fewest effective draws a second of any coefficient, in bulk or tail. `iterations` is for each sampler."""
    data, seconds, speeds = var_data(rows, k, correlation=correlation, freq="Q").set_index("period"), [], []
    print(f"\n{k} variables, {lags} lags, {rows} rows, shocks correlated at {correlation}")
    ours(data, lags, 100)
    for sampler, count in zip((ours, plain_joint, package), iterations, strict=True):
        took, draws = timed(lambda: sampler(data, lags, count), 5 if sampler is ours else 1)  # noqa: B023
        least = min(size(column[None]) for size in (bulk_size, tail_size) for column in draws.reshape(len(draws), -1).T)
        seconds.append(took / count)
        speeds.append(least / took)
        print(f"  {sampler.__name__}: {count:,} iterations in {took:.2f} s; smallest effective sample {least:,.0f}")
    verdict("  times as fast as the plain sampler, by iteration", seconds[1] / seconds[0], at_least=50)
    verdict("  times its effective draws a second", speeds[0] / speeds[1], at_least=50)
    verdict("  times those of bvar", speeds[0] / speeds[2], at_least=25)


if __name__ == "__main__":
    limit_threads()
    compare(7, 2, 72, 0.3, [50_000, 50_000, 10_000])
    compare(7, 2, 72, 0.3, [25_000, 10_000, 10_000])  # the longest run that is not thinned
    compare(7, 2, 72, 0.9, [25_000, 10_000, 10_000])
    compare(20, 6, 200, 0.3, [10_000, 150, 100])
