"""The reverse stress test: how many times the scenario it takes to breach a limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg

MOST_SEVERITY = 10.0
PRECISION = 0.005  # of the breaching severity
SEVERITIES = np.r_[np.arange(0, 3, 0.25), np.arange(3, MOST_SEVERITY + 0.5)]


class ReverseTest(NamedTuple):
    curve: pd.DataFrame  # severity, and the measure under its own name
    breach: float | None  # the smallest severity that breaches the limit, if one up to MOST_SEVERITY does
    baseline: float  # the measure with no scenario. If that breaches the limit, `breach` is 0
    verdict: Message


def reverse_test(measure_at: Callable[[float | None], float], limit: float, limit_on: str) -> ReverseTest:
    """Go up SEVERITIES to a little beyond the first breach: a loss at or over the limit, or a capital ratio at or
    under it. `measure_at` gives the measure named `limit_on` at any severity, and for None in the baseline."""

    def breaches(value: float) -> bool:
        return value <= limit if limit_on == "capital_ratio" else value >= limit

    curve: dict[float, float] = {}
    breach = None
    previous = 0.0
    for severity in SEVERITIES:
        try:
            curve[severity] = measure_at(severity)
        except InputError:
            if not curve:
                raise
            break  # so severe that a series leaves its domain
        if breach is None and breaches(curve[severity]):
            breach = _bisect(lambda middle: breaches(measure_at(middle)), safe=previous, breached=float(severity))
        if breach is not None and severity >= max(1.5, 1.2 * breach):
            break
        previous = severity
    baseline = measure_at(None)
    if breaches(baseline):
        breach = 0.0
        verdict = msg(
            "The baseline already breaches the limit of {limit:.2%}, with {value:.2%} and no scenario at all.",
            limit=limit,
            value=baseline,
        )
    elif breach is None:
        verdict = msg(
            "The limit of {limit:.2%} holds up to {most:.1f} times the scenario.", limit=limit, most=max(curve)
        )
    else:
        verdict = msg(
            "The limit of {limit:.2%} is first breached at {severity:.2f} times the scenario.",
            limit=limit,
            severity=breach,
        )
    table = pd.DataFrame({"severity": list(curve), limit_on: list(curve.values())})
    return ReverseTest(curve=table, breach=breach, baseline=baseline, verdict=verdict)


def _bisect(breaches_at: Callable[[float], bool], *, safe: float, breached: float) -> float:
    """Halve the gap between a safe severity and one that breaches until it is within PRECISION; give its upper end."""
    while breached - safe > PRECISION:
        middle = (safe + breached) / 2
        if breaches_at(middle):
            breached = middle
        else:
            safe = middle
    return breached
