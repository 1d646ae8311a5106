"""The 99.9% VaR of a million debtors, against plain NumPy: python -m benchmarks.book"""

import numpy as np
from scipy.special import ndtri

from benchmarks.report import timed, verdict
from models.core.threads import limit_threads
from models.losses.book.tail import Distribution

DEBTORS, CONFIDENCE, CORRELATION = 1_000_000, 0.999, 0.15
PLAIN_DRAWS = 200  # are timed; as many as the error calls for would take hours


def plain(loss: np.ndarray, chance: np.ndarray, draws: int) -> np.ndarray:
    rng, limits = np.random.default_rng(0), ndtri(chance)
    losses = np.empty(draws)
    for draw in range(draws):
        own = (limits - np.sqrt(CORRELATION) * rng.standard_normal()) / np.sqrt(1 - CORRELATION)
        losses[draw] = loss @ (rng.standard_normal(len(loss)) < own)
    return losses


def main() -> None:
    limit_threads()
    rng = np.random.default_rng(1)
    loss, chance = (
        rng.lognormal(0, 2.5, DEBTORS),
        rng.choice([0.005, 0.02, 0.08, 0.25], DEBTORS, p=[0.6, 0.25, 0.1, 0.05]),
    )

    def ours(seed: int) -> tuple[Distribution, dict[str, float]]:
        found = Distribution(loss / loss.sum(), chance, np.full(DEBTORS, CORRELATION), draws=100_000, seed=seed)
        return found, found.measures(CONFIDENCE)

    others = [ours(seed)[1]["var"] for seed in range(2, 12)]
    seconds, (found, measures) = timed(lambda: ours(1), repeats=3)
    scatter = float(np.std(others, ddof=1) / measures["var"])
    print(f"VaR {measures['var']:.4%}; its stated error {measures['var_error'] / measures['var']:.2%} of it")
    verdict("seconds", seconds, at_most=5)
    verdict("scatter of VaR over ten seeds, percent", 100 * scatter, at_most=1)

    # A plain quantile's error is sqrt(c (1 - c) / n) over the density there
    near = np.abs(found.losses / measures["var"] - 1) < 0.03
    density = found.weights[near].sum() / (0.06 * measures["var"])
    each = timed(lambda: plain(loss, chance, PLAIN_DRAWS))[0] / PLAIN_DRAWS
    for label, error in (("the same error", scatter), ("an error of 1%", 0.01)):
        needed = CONFIDENCE * (1 - CONFIDENCE) / (density * error * measures["var"]) ** 2
        print(f"NumPy takes {1000 * each:.1f} ms a draw, and needs {needed:,.0f} for {label}")
        verdict(f"speed over NumPy, for {label}", each * needed / seconds, at_least=100)


if __name__ == "__main__":
    main()
