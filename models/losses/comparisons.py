"""Comparisons across cohorts: averages, the through-the-cycle mixture, normality, segments, and the economy."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from models.core.periods import per_year
from models.core.series import indexed, require_numbers
from models.losses.distribution import LossesResult, one_factor_var, risk_measures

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
    return means.join(measures[MEASURES]).assign(vasicek_var=one_factor_var(means, result.spec))


def jarque_bera_p(statistic: float) -> float:
    return float(stats.chi2.sf(statistic, 2))


def normality(result: LossesResult) -> pd.DataFrame:
    """Jarque-Bera on the replicates. Skewness and excess kurtosis are its effect sizes."""
    rows = []
    for rates in result.simulation.replicates:
        if np.ptp(rates) < 1e-12:
            rows.append([np.nan] * 4)
            continue
        scaled = (rates - rates.mean()) / rates.std()
        squares = scaled * scaled
        skewness, kurtosis = squares @ scaled / len(rates), squares @ squares / len(rates) - 3
        statistic = len(rates) * (skewness**2 + kurtosis**2 / 4) / 6
        rows.append([statistic, jarque_bera_p(statistic), skewness, kurtosis])
    tests = pd.DataFrame(rows, columns=["statistic", "p_value", "skewness", "excess_kurtosis"])
    return result.losses[["period", "segment"]].join(tests)


def mann_whitney_z(u: float, first: int, second: int) -> float:
    return (u - first * second / 2) / np.sqrt(first * second * (first + second + 1) / 12)


def segment_tests(result: LossesResult) -> pd.DataFrame:
    """Mann-Whitney between the segments of each period. `superiority` is the chance that the first loses more."""
    rows = []
    for period, books in result.losses.groupby("period"):
        ordered = {name: np.sort(result.simulation.replicates[row]) for row, name in books["segment"].items()}
        for (one, a), (other, b) in combinations(ordered.items(), 2):
            wins = sum(np.searchsorted(b, a, side).sum() for side in ("left", "right")) / 2
            u = min(wins, len(a) * len(b) - wins)
            z = mann_whitney_z(u, len(a), len(b))
            rows.append((period, one, other, u, z, 2 * stats.norm.sf(abs(z)), wins / (len(a) * len(b))))
    return pd.DataFrame(rows, columns=["period", "first", "second", "u", "z", "p_value", "superiority"])


def against_growth(result: LossesResult, series: pd.DataFrame, name: str, from_registry: bool) -> pd.DataFrame:
    """Each cohort's default share beside mean growth: over its horizon for a registry, else in its own period."""
    require_numbers(series, [name])
    growth = indexed(series)[name].dropna()
    per_year(growth.index)

    def mean_growth(period: pd.Period) -> float:
        first, last = period.asfreq("M", "start"), period.asfreq("M", "end")
        first, last = (last + 1, last + result.spec.horizon) if from_registry else (first, last)
        return growth.loc[first.asfreq(growth.index.freq) : last.asfreq(growth.index.freq)].mean()

    table = result.losses[["period", "segment", "default_share"]]
    return table.assign(growth=[mean_growth(period) for period in table["period"]]).dropna()
