"""From a slider's release to the redrawn chart, in Chromium: python -m benchmarks.redraw"""

import statistics
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.report import verdict
from services.datasets import demo_economy
from tests.support.banks import panel
from tests.support.browser import Visitor, chromium
from tests.support.server import Server

MOVES = 9
RELEASE_TO_REDRAW = """async ([control, key]) => {
  const plot = document.querySelector(`[data-key='${key}'] .js-plotly-plot`);
  const drawn = () => JSON.stringify(plot._fullData.map((trace) => trace.y)), before = drawn();
  const redrawn = new Promise((resolve) => plot.on('plotly_afterplot', () => drawn() !== before && resolve()));
  const isSlider = control.type === 'range';
  if (isSlider) {
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, 'value').set.call(control, Number(control.value) + 1);
    control.dispatchEvent(new Event('input', { bubbles: true }));
  }
  const start = performance.now();
  if (isSlider) control.dispatchEvent(new PointerEvent('pointerup', { bubbles: true }));
  else control.click();
  await redrawn;
  await new Promise(requestAnimationFrame);
  return (performance.now() - start) / 1000;
}"""


def median_redraw(user: Any, label: str, key: str) -> float:
    """Each move goes to a new value, so that no result comes from the cache. The first one warms up."""
    seconds = []
    for move in range(MOVES + 1):
        control = user.field(label)
        if control.get_attribute("type") != "range":
            control.click()
            control = user.page.get_by_role("listbox").get_by_role("option").nth(move)
            control.wait_for()
            user.page.wait_for_timeout(300)
        seconds.append(user.page.evaluate(RELEASE_TO_REDRAW, [control.element_handle(), key]))
        user.ready()
        user.page.wait_for_timeout(300)
    return statistics.median(seconds[1:])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, chromium() as browser:
        client, user = server.client(), Visitor(browser, server.url)
        seven = {"variables": ["npl_public", "npl_private", *demo_economy.MACRO]}
        for chains, iterations in ((4, 5_000), (4, 12_500), (1, 50_000)):
            run = {"chains": chains, "iterations": iterations, "burn_in": iterations * (4 if chains == 1 else 1) // 5}
            client.open("forecasts").set(seven | run | {"start": "2019-01", "lambda1": 0.2})
            user.open("forecasts")
            seconds = median_redraw(user, "λ1, overall tightness", "fan")
            verdict(f"forecast, {chains} x {iterations:,} iterations, seconds", seconds, at_most=0.2)

        client.open("forecasts").do("reset").set(seven)
        user.open("stress")
        verdict("stress, severity, seconds", median_redraw(user, "Severity", "default-rate"), at_most=0.3)
        client.open("stress").set({"scenario:way": "replay", "scenario:severity": 1})
        user.open("stress")
        seconds = median_redraw(user, "Episode that starts in", "default-rate")
        verdict("stress, a new replay, seconds", seconds, at_most=0.7)
        client.open("stress").set({"scenario:way": "tail", "scenario:percentile": 0.001})
        user.open("stress")
        seconds = median_redraw(user, "Percentile that it follows", "default-rate")
        verdict("stress, a new path for one variable, seconds", seconds, at_most=1)

        series, accounts = panel(rows=120, names=[f"Lender {number}" for number in range(100)])
        for name, table in {"series.csv": series, "accounts.csv": accounts}.items():
            client.add(name, table.to_csv(index=False).encode())
        user.open(f"stress?tab=lenders&study={client.study}")
        verdict("stress, 100 lenders' capital, seconds", median_redraw(user, "Severity", "capital"), at_most=1)


if __name__ == "__main__":
    main()
