"""Which macro series bring a scenario's extra loss."""

from collections.abc import Callable

import numpy as np

from models.core.threads import parallel


def extra_losses(
    expected_loss: Callable[[np.ndarray], float], *, baseline: np.ndarray, scenario: np.ndarray
) -> np.ndarray:
    """The change in `expected_loss` as each regressor in turn moves from its baseline paths to its scenario paths.

    Paths are (regressor, draw, step). A regressor's part depends on which moved before it, so it is the mean of its
    parts when they move in their order and in reverse. The parts add up to the whole.
    """

    def loss_with(moved: np.ndarray) -> float:
        return expected_loss(np.where(moved[:, None, None], scenario, baseline))

    places = np.arange(len(baseline))
    cuts = range(len(baseline) + 1)
    forward = np.diff(parallel(loss_with, [places < cut for cut in cuts]))
    backward = -np.diff(parallel(loss_with, [places >= cut for cut in cuts]))
    return (forward + backward) / 2
