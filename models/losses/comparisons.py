"""Comparisons across cohorts: averages, the through-the-cycle mixture, normality, segments, and the economy."""

from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from models.core.periods import per_year
from models.core.series import indexed, require_numbers
from models.losses.distribution import LossesResult, risk_measures
from models.losses.vasicek import one_factor

MEASURES = ["expected_loss", "var", "unexpected_loss", "expected_shortfall"]


def averages(result: LossesResult) -> pd.DataFrame:
    return result.losses.groupby("segment")[[*MEASURES, "default_share"]].mean().reset_index()


def mixed_replicates(result: LossesResult, segment: str) -> np.ndarray:
    """A year is drawn first, each as likely as the others, and then a book of that year."""
    return np.concatenate(
        [result.simulation.replicates[row] for row in np.flatnonzero(result.losses["segment"] == segment)]
    )


def through_the_cycle(result: LossesResult) -> pd.DataFrame:
    """Risk measures of the mixture, and the one-factor VaR at the mean default rate."""
    means = (
        result.losses.groupby("segment")
        .agg(cohorts=("period", "size"), default_rate=("default_rate", "mean"), lgd=("lgd", "mean"))
        .reset_index()
    )
    measures = pd.DataFrame(
        [risk_measures(mixed_replicates(result, s), result.spec.confidence) for s in means["segment"]]
    )
    return means.join(measures[MEASURES]).join(one_factor(means, result.spec))


def jarque_bera_p(statistic: float) -> float:
    return float(scipy.stats.chi2.sf(statistic, 2))


def normality(result: LossesResult) -> pd.DataFrame:
    """Jarque-Bera on each cohort's replicates. Skewness and excess kurtosis are its effect sizes."""
    tests = pd.DataFrame([_jarque_bera(rates) for rates in result.simulation.replicates])
    return result.losses[["period", "segment"]].join(tests)


def _jarque_bera(rates: np.ndarray) -> dict[str, float]:
    """JB = n (S^2 + K^2 / 4) / 6, with S the skewness and K the excess kurtosis; blank if the rates do not vary."""
    if np.ptp(rates) < 1e-12:
        return dict.fromkeys(["statistic", "p_value", "skewness", "excess_kurtosis"], np.nan)
    scaled = (rates - rates.mean()) / rates.std()
    squares = scaled * scaled
    skewness = squares @ scaled / len(rates)
    kurtosis = squares @ squares / len(rates) - 3
    statistic = len(rates) * (skewness**2 + kurtosis**2 / 4) / 6
    return {
        "statistic": statistic,
        "p_value": jarque_bera_p(statistic),
        "skewness": skewness,
        "excess_kurtosis": kurtosis,
    }


def mann_whitney_z(u: float, first: int, second: int) -> float:
    """(U - m n / 2) / sqrt(m n (m + n + 1) / 12) for samples of sizes m and n, with no correction for ties."""
    return (u - first * second / 2) / np.sqrt(first * second * (first + second + 1) / 12)


def segment_tests(result: LossesResult) -> pd.DataFrame:
    """Mann-Whitney between the segments of each period. `superiority` is the chance that the first loses more."""
    rows = []
    for period, books in result.losses.groupby("period"):
        ordered = {name: np.sort(result.simulation.replicates[row]) for row, name in books["segment"].items()}
        for first, second in combinations(ordered, 2):
            test = _mann_whitney(ordered[first], ordered[second])
            rows.append({"period": period, "first": first, "second": second, **test})
    return pd.DataFrame(rows, columns=["period", "first", "second", "u", "z", "p_value", "superiority"])


def _mann_whitney(first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    """The test on two sorted samples. Of all pairs of a value from each, `first` wins those in which its value is
    the larger, and half of the ties. U is the smaller of the two samples' wins."""
    pairs = len(first) * len(second)
    larger = np.searchsorted(second, first, side="left").sum()
    larger_or_tied = np.searchsorted(second, first, side="right").sum()
    wins = (larger + larger_or_tied) / 2
    u = min(wins, pairs - wins)
    z = mann_whitney_z(u, len(first), len(second))
    return {"u": u, "z": z, "p_value": 2 * scipy.stats.norm.sf(abs(z)), "superiority": wins / pairs}


def against_growth(result: LossesResult, series: pd.DataFrame, name: str, from_registry: bool) -> pd.DataFrame:
    """Each cohort's default share beside mean growth: over its horizon for a registry, else in its own period."""
    require_numbers(series, [name])
    growth = indexed(series)[name].dropna()
    per_year(growth.index)  # refuses daily data

    def mean_growth(period: pd.Period) -> float:
        first, last = period.asfreq("M", "start"), period.asfreq("M", "end")
        if from_registry:
            first, last = last + 1, last + result.spec.horizon
        return growth.loc[first.asfreq(growth.index.freq) : last.asfreq(growth.index.freq)].mean()

    table = result.losses[["period", "segment", "default_share"]]
    return table.assign(growth=[mean_growth(period) for period in table["period"]]).dropna()
