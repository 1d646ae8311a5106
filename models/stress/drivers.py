"""Which macro series bring a scenario's extra loss."""

from collections.abc import Callable

import numpy as np

from models.core.threads import parallel


def extra_losses(
    expected_loss: Callable[[np.ndarray], float],
    ends: tuple[float, float],
    *,
    baseline: np.ndarray,
    scenario: np.ndarray,
) -> np.ndarray:
    """The change in `expected_loss` as each regressor in turn moves from its baseline paths to its scenario paths.

    Paths are (regressor, draw, step), and `ends` are the losses with none moved and with all. A regressor's part
    depends on which moved before it, so it is the mean of its parts when they move in their order and in reverse. The
    parts add up to the whole.
    """

    def loss_with(moved: np.ndarray) -> float:
        return expected_loss(np.where(moved[:, None, None], scenario, baseline))

    places = np.arange(len(baseline))
    cuts = range(1, len(baseline))
    between = parallel(loss_with, [*(places < cut for cut in cuts), *(places >= cut for cut in cuts)])
    forward = np.diff([ends[0], *between[: len(cuts)], ends[1]])
    backward = -np.diff([ends[1], *between[len(cuts) :], ends[0]])
    return (forward + backward) / 2
