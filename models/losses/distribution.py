"""Loss distributions by cohort: expected loss, VaR, unexpected loss and expected shortfall."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import Message, grave
from models.losses.simulation import Simulation
from models.losses.spec import LossesSpec
from models.losses.vasicek import one_factor, unknown_segments

HEAD_COLUMNS = ["period", "segment", "loans", "defaults", "sample_size"]  # of a table with a row a cohort


@dataclass(frozen=True)
class LossesResult:
    spec: LossesSpec
    losses: pd.DataFrame  # the simulation's `books` with their `risk_measures`; provisions and capital are in currency
    simulation: Simulation
    notes: list[Message]


def summarise(simulation: Simulation, spec: LossesSpec) -> LossesResult:
    """Each cohort's risk measures. Provisions are its exact loss, and capital is its VaR at full size less that."""
    books = simulation.books
    measures = pd.DataFrame([risk_measures(rates, spec.confidence) for rates in simulation.replicates])
    losses = pd.concat([books[HEAD_COLUMNS], measures, books.drop(columns=HEAD_COLUMNS)], axis=1)
    losses["provisions"] = losses["exact_loss"] * losses["exposure"]
    var_amounts = [distribution.quantile(spec.confidence) for distribution in simulation.full_size]
    losses["capital"] = (var_amounts - losses["provisions"]).clip(lower=0)
    losses = losses.join(one_factor(books, spec))
    notes = [*simulation.notes, *unknown_segments(books, spec)]
    if spec.replicates * (1 - spec.confidence) < 50:
        notes.append(grave("Fewer than 50 replicates lie beyond this VaR, so it is noisy. Raise the replicates."))
    return LossesResult(spec=spec, losses=losses, simulation=simulation, notes=notes)


def worst(rates: np.ndarray, confidence: float) -> np.ndarray:
    """The places of the worst (1 - confidence) of the rates. Of those that tie at VaR, only as many as are needed."""
    count = max(1, math.ceil(round(len(rates) * (1 - confidence), 6)))
    cut = np.partition(rates, -count)[-count]
    beyond = np.flatnonzero(rates > cut)
    return np.sort(np.r_[beyond, np.flatnonzero(rates == cut)[: count - len(beyond)]])


def risk_measures(rates: np.ndarray, confidence: float) -> dict[str, float]:
    """Risk measures of n simulated loss rates at confidence c, and their Monte Carlo standard errors.

    expected_loss       the mean; its error is the standard deviation over sqrt(n)
    var                 the quantile c; its error is half the distance between the quantiles c ± sqrt(c (1 - c) / n)
    unexpected_loss     VaR less the mean
    expected_shortfall  ES, the mean of the worst k = (1 - c) n rates; its error is
                        sqrt((their variance + c (ES - VaR)^2) / k)
    """
    count = len(rates)
    spread = np.sqrt(confidence * (1 - confidence) / count)
    low, var, high = np.quantile(rates, np.clip([confidence - spread, confidence, confidence + spread], 0, 1))
    tail = rates[worst(rates, confidence)]
    return {
        "expected_loss": rates.mean(),
        "var": var,
        "unexpected_loss": var - rates.mean(),
        "expected_shortfall": tail.mean(),
        "expected_loss_error": rates.std(ddof=1) / np.sqrt(count),
        "var_error": (high - low) / 2,
        "expected_shortfall_error": np.sqrt((tail.var() + confidence * (tail.mean() - var) ** 2) / len(tail)),
    }
