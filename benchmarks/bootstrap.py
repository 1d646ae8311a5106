"""The bootstrap against chunked NumPy: python -m benchmarks.bootstrap"""

import numpy as np

from benchmarks.report import timed, verdict
from models.core.threads import limit_threads
from models.losses.bootstrap import Book
from tests.support.plain import chunked_bootstrap

LOANS, N, REPLICATES = 500_000, 16_500, 100_000

if __name__ == "__main__":
    limit_threads()
    rng = np.random.default_rng(0)
    exposure = rng.lognormal(9, 1.5, LOANS)
    loss = 0.55 * exposure * (rng.random(LOANS) < 0.05)
    Book(exposure, loss, 10, 1).draw(0, 10)
    plain, theirs = timed(lambda: chunked_bootstrap(exposure, loss, N, REPLICATES))
    single, _ = timed(lambda: Book(exposure, loss, N, 1).draw(0, REPLICATES, threads=1), 3)
    compiled, ours = timed(lambda: Book(exposure, loss, N, 1).draw(0, REPLICATES), 3)
    print(f"NumPy {plain:.1f} s; Cartera {compiled:.2f} s, or {single:.2f} s on one thread")
    print(f"VaR 99%: {np.quantile(theirs, 0.99):.5f} and {np.quantile(ours, 0.99):.5f}")
    print(f"{1e9 * single / N / REPLICATES:.2f} ns a draw on one thread")
    verdict("times as fast", plain / compiled, at_least=8)
    verdict("against the aim", plain / compiled, at_least=20)
