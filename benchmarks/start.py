"""From `cartera serve` to something on the screen, and to the first chart: python -m benchmarks.start"""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.report import verdict
from tests.support.browser import Visitor, chromium
from tests.support.server import Server, listening

LATER_STARTS = 5


def start(browser: Any, folder: Path) -> tuple[float, float]:
    """Seconds to the first words and to the first chart, in a browser that has nothing in its cache."""
    server = Server(folder, environment={"NUMBA_CACHE_DIR": str(folder / "compiled")})
    server.ready = lambda: listening(server.port)
    user, began = Visitor(browser, server.url), time.perf_counter()
    with server:
        user.page.goto(server.url, wait_until="commit")
        user.page.wait_for_selector("h1")
        words = time.perf_counter() - began
        user.page.wait_for_selector(".card .main-svg")
        chart = time.perf_counter() - began
        user.open("forecasts")  # so that a first start compiles what later ones load
        user.open("stress")
    user.page.context.close()
    return words, chart


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        words, chart = start(browser, Path(folder))
        print(f"first start, with nothing compiled: words after {words:.1f} s, the first chart after {chart:.1f} s")
        later = [start(browser, Path(folder)) for _ in range(LATER_STARTS)]
        print(f"later starts: words after {statistics.median(each[0] for each in later):.1f} s")
        verdict("later starts, seconds to the first chart", statistics.median(each[1] for each in later), at_most=5)


if __name__ == "__main__":
    main()
