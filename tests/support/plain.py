"""Plain implementations, straight from the formulas, to check the compiled ones and to time them against."""

import numpy as np
import pandas as pd
from scipy import linalg, stats


def minnesota(data, lags, lambda1=0.2, lambda2=0.5, lambda3=1.0, lambda4=1e5, own=1.0):
    k = data.shape[1]
    s = np.empty(k)
    for i in range(k):
        slope, intercept = np.polyfit(data[:-1, i], data[1:, i], 1)
        s[i] = np.sqrt(((data[1:, i] - intercept - slope * data[:-1, i]) ** 2).sum() / (len(data) - 3))
    mean, sd = np.zeros((2, k, k * lags + 1))
    for i in range(k):
        mean[i, i], sd[i, -1] = own, lambda4 * s[i]
        for lag in range(1, lags + 1):
            for j in range(k):
                sd[i, (lag - 1) * k + j] = lambda1 / lag**lambda3 * (1 if i == j else lambda2 * s[i] / s[j])
    return mean, sd, s


def joint_gibbs(data, lags, iterations, seed=0, **prior):
    """Draws of the coefficients (draw, equation, regressor) and of Sigma."""
    rng, k = np.random.default_rng(seed), data.shape[1]
    y = data[lags:]
    x = np.array([[*data[t - lags : t][::-1].ravel(), 1] for t in range(lags, len(data))])
    mean, sd, s = minnesota(data, lags, **prior)
    inverse_h, xx, xy = np.diag(1 / sd.ravel() ** 2), x.T @ x, x.T @ y
    sigma, coefficients, sigmas = np.diag(s**2), [], []
    for _ in range(iterations):
        inverse_sigma = np.linalg.inv(sigma)
        root = linalg.cholesky(inverse_h + np.kron(inverse_sigma, xx), lower=True)
        centre = linalg.cho_solve((root, True), inverse_h @ mean.ravel() + (xy @ inverse_sigma).ravel(order="F"))
        b = (centre + linalg.solve_triangular(root.T, rng.standard_normal(len(centre)))).reshape(k, -1)
        errors = y - x @ b.T
        sigma = np.atleast_2d(stats.invwishart.rvs(len(y) + k + 2, np.diag(s**2) + errors.T @ errors, random_state=rng))
        coefficients.append(b)
        sigmas.append(sigma)
    return np.array(coefficients), np.array(sigmas)


def chunked_bootstrap(exposure, loss, n, replicates, seed=0, chunk=100):
    rng, rates = np.random.default_rng(seed), []
    for first in range(0, replicates, chunk):
        drawn = rng.integers(len(exposure), size=(min(chunk, replicates - first), n))
        rates.append(loss[drawn].sum(axis=1) / exposure[drawn].sum(axis=1))
    return np.concatenate(rates)


def last_default_rate(path, performing, default):
    table = pd.read_csv(path)
    defaulted = table[default].sum(axis=1)
    return f"{(defaulted.iloc[-1] - 0.8 * defaulted.iloc[-2]) / table[performing].iloc[-2].sum():.2%}"
