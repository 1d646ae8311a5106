"""The reverse stress test: how many times the scenario it takes to breach a limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg
from models.stress.spec import WHOSE_RATIO

MOST_SEVERITY = 10.0
PRECISION = 0.005  # of the breaching severity
SEVERITIES = np.r_[np.arange(0, 3, 0.25), np.arange(3, MOST_SEVERITY + 0.5)]
MEASURE_NAMES = {
    "expected_loss": msg("Expected loss"),
    "var": msg("VaR"),
    "capital_ratio": msg("Capital ratio of the weakest lender"),
    "system_capital_ratio": msg("Capital ratio of the system"),
}
LEVERAGE_NAMES = {
    "capital_ratio": msg("Capital over assets of the weakest lender"),
    "system_capital_ratio": msg("Capital over assets of the system"),
}


class ReverseTest(NamedTuple):
    measure: Message  # the name of what the limit is on
    curve: pd.DataFrame  # severity, and the measure under its own name
    breach: float | None  # the smallest severity that breaches the limit, if one up to MOST_SEVERITY does
    baseline: float  # the measure with no scenario. If that breaches the limit, `breach` is 0
    verdict: Message


def measure_name(limit_on: str, is_leverage: bool) -> Message:
    """What a limit is on, in words that say whose ratio it is, and of what."""
    return (MEASURE_NAMES | LEVERAGE_NAMES if is_leverage else MEASURE_NAMES)[limit_on]


def reverse_test(
    measure_at: Callable[[float | None], float], limit: float, limit_on: str, is_leverage: bool
) -> ReverseTest:
    """Go up SEVERITIES to a little beyond the first breach: a loss at or over the limit, or a capital ratio at or
    under it. `measure_at` gives the measure named `limit_on` at any severity, and for None in the baseline."""

    def breaches(value: float) -> bool:
        return value <= limit if limit_on in WHOSE_RATIO else value >= limit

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
    baseline, measure = measure_at(None), measure_name(limit_on, is_leverage)
    if breaches(baseline):
        breach = 0.0
        verdict = msg(
            "{measure}: the baseline already breaches the limit of {limit:.2%}, with {value:.2%} and no scenario at "
            "all.",
            measure=measure,
            limit=limit,
            value=baseline,
        )
    elif breach is None:
        verdict = msg(
            "{measure}: the limit of {limit:.2%} holds up to {most:.1f} times the scenario.",
            measure=measure,
            limit=limit,
            most=max(curve),
        )
    else:
        verdict = msg(
            "{measure}: the limit of {limit:.2%} is first breached at {severity:.2f} times the scenario.",
            measure=measure,
            limit=limit,
            severity=breach,
        )
    table = pd.DataFrame({"severity": list(curve), limit_on: list(curve.values())})
    return ReverseTest(measure=measure, curve=table, breach=breach, baseline=baseline, verdict=verdict)


def _bisect(breaches_at: Callable[[float], bool], *, safe: float, breached: float) -> float:
    """Halve the gap between a safe severity and one that breaches until it is within PRECISION; give its upper end."""
    while breached - safe > PRECISION:
        middle = (safe + breached) / 2
        if breaches_at(middle):
            breached = middle
        else:
            safe = middle
    return breached
