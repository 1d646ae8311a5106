"""Nonlinear least squares for y = F(x'b) + e, with F the normal or the logistic distribution function.

With normal errors this is maximum likelihood. The kernel is compiled because the specification search calls it for
every candidate.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from models.core.compiled import njit
from models.core.messages import InputError
from models.macro.spec import Link

MOST_STEPS = 200


def cdf(z: np.ndarray, link: Link) -> np.ndarray:
    return special.ndtr(z) if link == "probit" else special.expit(z)


def inverse_cdf(p: np.ndarray, link: Link) -> np.ndarray:
    return special.ndtri(p) if link == "probit" else special.logit(p)


def density(z: np.ndarray, link: Link) -> np.ndarray:
    """f(z), the derivative of F: exp(-z^2 / 2) / sqrt(2 pi) for probit, F(z) F(-z) for logit."""
    if link == "probit":
        return np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    return special.expit(z) * special.expit(-z)


def density_slope(z: np.ndarray, link: Link) -> np.ndarray:
    """f'(z): -z f(z) for probit, (1 - 2 F(z)) f(z) for logit."""
    return density(z, link) * (-z if link == "probit" else 1 - 2 * special.expit(z))


@dataclass(frozen=True)
class Fit:
    link: Link
    x: np.ndarray  # period, term: the constant, the regressors and, if there is one, the own lag
    y: np.ndarray  # the rate in each period, a fraction
    coefficients: np.ndarray  # one a term

    @property
    def fitted(self) -> np.ndarray:
        return cdf(self.x @ self.coefficients, self.link)

    @property
    def residuals(self) -> np.ndarray:
        return self.y - self.fitted

    @property
    def jacobian(self) -> np.ndarray:
        """J (period, term): the derivative of each fitted rate in each coefficient, f(x'b) x."""
        return self.x * density(self.x @ self.coefficients, self.link)[:, None]

    def covariance(self, errors: str = "ml") -> np.ndarray:
        """The coefficients' covariance: s2 inv(J'J) with s2 = SSR / n for "ml", and otherwise Newey-West."""
        norms = np.linalg.norm(self.jacobian, axis=0)  # columns of one length invert more precisely
        influence = np.linalg.pinv(self.jacobian / norms) / norms[:, None]  # inv(J'J) J'
        if errors == "ml":
            return np.mean(self.residuals**2) * influence @ influence.T
        return _newey_west(influence * self.residuals)


def _newey_west(scores: np.ndarray) -> np.ndarray:
    """C[0] + sum_l (1 - l / (L + 1)) (C[l] + C[l]') over L = 4 (n / 100)^(2/9) lags, rounded down.

    `scores` (term, period) are s[t] = inv(J'J) J[t] e[t], and C[l] = sum_t s[t] s[t-l]'.
    """
    lags = int(4 * (scores.shape[1] / 100) ** (2 / 9))
    covariance = scores @ scores.T
    for lag in range(1, lags + 1):
        cross = scores[:, lag:] @ scores[:, :-lag].T
        covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return covariance


def criteria(ssr: np.ndarray | float, rows: int, coefficients: np.ndarray | int) -> dict[str, np.ndarray]:
    """Log-likelihood, AIC and BIC for n rows and k coefficients. The error variance counts as a parameter.

    ln L = -n / 2 (ln(2 pi SSR / n) + 1);   AIC = 2 (k + 1) - 2 ln L;   BIC = ln(n) (k + 1) - 2 ln L
    """
    likelihood = -rows / 2 * (np.log(2 * np.pi * np.maximum(ssr, 1e-300) / rows) + 1)
    return {
        "log_likelihood": likelihood,
        "aic": 2 * (coefficients + 1) - 2 * likelihood,
        "bic": np.log(rows) * (coefficients + 1) - 2 * likelihood,
    }


class Standardised(NamedTuple):
    x: np.ndarray  # (the original - centre) / scale
    centre: np.ndarray  # one a column
    scale: np.ndarray


def standardise(x: np.ndarray) -> Standardised:
    """The columns after the constant, with mean 0 and standard deviation 1."""
    centre = x.mean(axis=0)
    centre[0] = 0
    scale = x.std(axis=0)
    scale[scale == 0] = 1
    return Standardised(x=np.ascontiguousarray((x - centre) / scale), centre=centre, scale=scale)


def fit(x: np.ndarray, y: np.ndarray, link: Link) -> Fit:
    """The b that minimises sum (y - F(x'b))^2. It is found on standardised columns and given in the units of `x`."""
    standard = standardise(x)
    start = float(inverse_cdf(np.clip(y.mean(), 1e-9, 1 - 1e-9), link))
    solution, ssr = solve(standard.x, np.array(y, dtype=float), link == "probit", start)
    if not np.isfinite(ssr):
        raise InputError(
            "The fit does not converge: the coefficients keep growing, as when a regressor separates the zero rates "
            "from the rest. Remove that regressor, or use a longer sample."
        )
    coefficients = solution / standard.scale
    coefficients[0] -= coefficients @ standard.centre
    return Fit(link=link, x=x, y=y, coefficients=coefficients)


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
    """The s that solves gram s = right, from the lower triangle; NaN if `gram` is singular to working precision."""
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
    """Gauss-Newton on standardised `x`: coefficients and SSR, which is infinite on failure.

    The constant begins at `start` and the rest at 0. Each step is inv(J'J) J'e, shortened so that no coefficient moves
    by more than 1, then halved until the SSR does not rise.
    """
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
