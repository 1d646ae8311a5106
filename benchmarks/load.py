"""Twenty signed-in analysts, each moving a slider every 5 s for 2 minutes, on loopback: python -m benchmarks.load"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.report import timed, verdict
from pages.forecasting.controls import LAMBDA1, LAMBDA2
from services.datasets import demo_economy
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import accounts
from tests.support.server import Server

ANALYSTS, EVERY, MOVES = 20, 5, 24
PASSWORD = "a long benchmark password"
MODEL = {"variables": ["npl_public", "npl_private", *demo_economy.MACRO], "start": "2019-01"}


def move(client: Any, number: int) -> float:
    """A prior that this analyst has not asked for before, so that the whole sampler runs."""
    prior = {"lambda1": LAMBDA1[3 + number % 12], "lambda2": LAMBDA2[4 + number // 12]}
    seconds, shown = timed(lambda: client.open_with("forecasts", MODEL | prior))
    assert "fan" in shown.exhibits and not shown.errors
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site, users = Site(Config(folder / "data")), [f"analyst{number}" for number in range(ANALYSTS)]
        for user in users:
            accounts.add(site, user, PASSWORD)
        with Server(folder, "--sign-in", "--workers", "2", environment={"CARTERA_SECURE_COOKIES": "0"}) as server:
            clients = [server.client() for _ in users]
            for client, user in zip(clients, users, strict=True):
                client.sign_in(user, PASSWORD)
                client.held = {}
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(lambda client: move(client, 90), clients))
            alone = np.median([move(clients[0], 48 + number) for number in range(15)])
            start, offsets = time.monotonic(), np.random.default_rng(0).uniform(0, EVERY, ANALYSTS)

            def analyst(client: Any, offset: float) -> list[float]:
                seconds = []
                for number in range(MOVES):
                    time.sleep(max(0, start + offset + EVERY * number - time.monotonic()))
                    seconds.append(move(client, number))
                return seconds

            with ThreadPoolExecutor(ANALYSTS) as pool:
                running, memory = pool.map(analyst, clients, offsets), []
                for _ in range(4):
                    time.sleep(EVERY * MOVES / 4)
                    workers = psutil.Process(server.process.pid).children()
                    memory.append(sum(worker.memory_info().rss for worker in workers) / 1e9)
                seconds = np.concatenate(list(running))
    print(f"{len(seconds)} moves, no errors; alone {alone:.2f} s, together median {np.median(seconds):.2f} s")
    print("memory every 30 s, GB:", ", ".join(f"{each:.2f}" for each in memory))
    verdict("95th percentile over the single-user time", np.quantile(seconds, 0.95) / alone, at_most=5)
    verdict("memory at the end over that at half time", memory[-1] / memory[1], at_most=1.1)


if __name__ == "__main__":
    main()
