"""Nonlinear least squares for y = F(x'b) + e, with F the normal or the logistic distribution function.

With normal errors this is maximum likelihood. The kernel is compiled because the specification search calls it for
every candidate.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import special

from models.core.messages import InputError
from models.macro.spec import Link

MOST_STEPS = 200


def cdf(z: np.ndarray, link: Link) -> np.ndarray:
    return special.ndtr(z) if link == "probit" else special.expit(z)


def inverse_cdf(p: np.ndarray, link: Link) -> np.ndarray:
    return special.ndtri(p) if link == "probit" else special.logit(p)


def density(z: np.ndarray, link: Link) -> np.ndarray:
    return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) if link == "probit" else special.expit(z) * special.expit(-z)


def density_slope(z: np.ndarray, link: Link) -> np.ndarray:
    return density(z, link) * (-z if link == "probit" else 1 - 2 * special.expit(z))


@dataclass(frozen=True)
class Fit:
    link: Link
    x: np.ndarray  # the constant first
    y: np.ndarray
    coefficients: np.ndarray

    @property
    def fitted(self) -> np.ndarray:
        return cdf(self.x @ self.coefficients, self.link)

    @property
    def residuals(self) -> np.ndarray:
        return self.y - self.fitted

    @property
    def jacobian(self) -> np.ndarray:
        return self.x * density(self.x @ self.coefficients, self.link)[:, None]

    def covariance(self, errors: str = "ml") -> np.ndarray:
        """s2 inv(J'J) with s2 = SSR / n, or Newey-West with Bartlett weights and 4 (n / 100)^(2/9) lags."""
        norms = np.linalg.norm(self.jacobian, axis=0)
        influence = np.linalg.pinv(self.jacobian / norms) / norms[:, None]
        if errors == "ml":
            return np.mean(self.residuals**2) * influence @ influence.T
        scores, lags = influence * self.residuals, int(4 * (len(self.y) / 100) ** (2 / 9))
        covariance = scores @ scores.T
        for lag in range(1, lags + 1):
            cross = scores[:, lag:] @ scores[:, :-lag].T
            covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
        return covariance


def criteria(ssr: np.ndarray | float, rows: int, coefficients: np.ndarray | int) -> dict[str, np.ndarray]:
    """Log-likelihood, AIC and BIC. The error variance counts as a parameter."""
    likelihood = -rows / 2 * (np.log(2 * np.pi * np.maximum(ssr, 1e-300) / rows) + 1)
    return {
        "log_likelihood": likelihood,
        "aic": 2 * (coefficients + 1) - 2 * likelihood,
        "bic": np.log(rows) * (coefficients + 1) - 2 * likelihood,
    }


def standardise(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns after the constant, centred and scaled; and their centres and scales."""
    centre, scale = x.mean(axis=0), x.std(axis=0)
    centre[0], scale[scale == 0] = 0, 1
    return np.ascontiguousarray((x - centre) / scale), centre, scale


def fit(x: np.ndarray, y: np.ndarray, link: Link) -> Fit:
    scaled, centre, scale = standardise(x)
    start = float(inverse_cdf(np.clip(y.mean(), 1e-9, 1 - 1e-9), link))
    solution, ssr = solve(scaled, np.array(y, dtype=float), link == "probit", start)
    if not np.isfinite(ssr):
        raise InputError(
            "The fit does not converge: the coefficients keep growing, as when a regressor separates the zero rates "
            "from the rest. Remove that regressor, or use a longer sample."
        )
    coefficients = solution / scale
    coefficients[0] -= coefficients @ centre
    return Fit(link, x, y, coefficients)


@njit(nogil=True, cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _normal_equations(
    x: np.ndarray, y: np.ndarray, b: np.ndarray, probit: bool
) -> tuple[float, np.ndarray, np.ndarray]:
    """SSR, the lower triangle of J'J, and J'e."""
    k = len(b)
    ssr, gram, gradient = 0.0, np.zeros((k, k)), np.zeros(k)
    for t in range(len(y)):
        z = 0.0
        for i in range(k):
            z += x[t, i] * b[i]
        if probit:
            value, slope = 0.5 * math.erfc(-z / math.sqrt(2)), math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        else:
            value = 1 / (1 + math.exp(-z))
            slope = value * (1 - value)
        ssr += (y[t] - value) ** 2
        for i in range(k):
            gradient[i] += slope * x[t, i] * (y[t] - value)
            for j in range(i + 1):
                gram[i, j] += slope * slope * x[t, i] * x[t, j]
    return ssr, gram, gradient


@njit(nogil=True, cache=True, error_model="numpy")
def _cholesky_solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """NaN if `gram` is singular to working precision."""
    k = len(right)
    root, solution = gram.copy(), right.copy()
    for i in range(k):
        for j in range(i + 1):
            for a in range(j):
                root[i, j] -= root[i, a] * root[j, a]
            if j < i:
                root[i, j] /= root[j, j]
                solution[i] -= root[i, j] * solution[j]
        root[i, i] = math.sqrt(root[i, i]) if root[i, i] > 1e-13 * gram[i, i] else np.nan
        solution[i] /= root[i, i]
    for i in range(k - 1, -1, -1):
        for j in range(i + 1, k):
            solution[i] -= root[j, i] * solution[j]
        solution[i] /= root[i, i]
    return solution


@njit(nogil=True, cache=True, error_model="numpy")
def solve(
    x: np.ndarray, y: np.ndarray, probit: bool, start: float, tolerance: float = 1e-7
) -> tuple[np.ndarray, float]:
    """Gauss-Newton with step halving on standardised `x`: coefficients and SSR, which is infinite on failure."""
    b = np.zeros(x.shape[1])
    b[0] = start
    ssr, gram, gradient = _normal_equations(x, y, b, probit)
    for _ in range(MOST_STEPS):
        step = _cholesky_solve(gram, gradient)
        if not np.isfinite(step).all():
            break
        size = np.abs(step).max()
        if size < tolerance:
            return b + step, ssr
        step /= max(size, 1.0)
        for _ in range(40):
            trial, gram, gradient = _normal_equations(x, y, b + step, probit)
            if trial <= ssr * (1 + 1e-14):
                break
            step /= 2
        b, ssr = b + step, trial
    return b, np.inf
