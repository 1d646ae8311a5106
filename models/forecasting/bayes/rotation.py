"""Combinations of a VAR's equations whose shocks are uncorrelated, for the Gibbs sampler.

One equation at a time moves slowly when the shocks are strongly correlated. With U the eigenvectors of their
covariance in units of the prior's scales s, the series z = U' (y / s) have uncorrelated shocks, and Sigma's prior
becomes IW(I, K + 2). It is the same model, so the draws are turned back at the end. The prior now ties the equations,
but only as far as it treats a series' own lags and the others' differently.
"""

from dataclasses import dataclass

import numpy as np

from models.forecasting.bayes.minnesota import Prior

LEAST_TIE = 0.95  # under it, over-relaxation is enough
LEAST_GAIN = 5  # in 1 - tie; a rotated iteration costs nearly twice as much


@dataclass(frozen=True, kw_only=True)
class Rotation:
    forward: np.ndarray  # K, K; z = forward y
    back: np.ndarray  # its inverse
    prior: Prior  # of each rotated equation, given the others at their means
    coupling: np.ndarray  # equation, other equation, regressor; the prior's precision, with zeros on its diagonal
    tie: float


def tie_of(precisions: np.ndarray) -> float:
    """How strongly the worst of some precision matrices (matrix, K, K) ties its terms: 0 is not at all, 1 wholly."""
    roots = np.sqrt(np.diagonal(precisions, axis1=1, axis2=2))
    return 1 - float(np.linalg.eigvalsh(precisions / roots[:, :, None] / roots[:, None, :]).min())


def better_rotation(prior: Prior, shocks: np.ndarray, tie: float) -> Rotation | None:
    """None if the equations are as well left as they are. `shocks` is Sigma in units of the prior's scales, and `tie`
    that of the equations as they are."""
    has_fixed_terms = (prior.sd**2 < 1e-200).any()  # as when other series' lags get no weight
    if tie < LEAST_TIE or has_fixed_terms:
        return None
    vectors = np.linalg.eigh(shocks).eigenvectors
    forward, back = vectors.T / prior.scales, prior.scales[:, None] * vectors
    precisions = np.einsum("li,lc,lj->cij", back, 1 / prior.sd**2, back)  # regressor, K, K
    rotated_tie = tie_of(precisions)
    if 1 - rotated_tie < LEAST_GAIN * (1 - tie):
        return None
    own, count = np.diagonal(precisions, axis1=1, axis2=2).T, len(shocks)
    return Rotation(
        forward=forward,
        back=back,
        prior=Prior(mean=forward @ prior.mean, sd=1 / np.sqrt(own), scales=np.ones(count)),
        coupling=np.ascontiguousarray(np.moveaxis(precisions * (1 - np.eye(count)), 0, -1)),
        tie=rotated_tie,
    )
