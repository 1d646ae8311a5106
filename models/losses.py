"""Loss distributions by cohort: expected loss, VaR, unexpected loss and expected shortfall."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.bootstrap import bootstrap, sample_size
from models.cohorts import Cohorts, require_segments
from models.messages import InputError, Message, msg, some
from models.periods import window
from models.registry import segments
from models.series import require_numbers
from models.specs import LossesSpec
from models.vocabulary import COLLATERAL_LGD, collateral_kind, segment_kind

MOST_REPLICATES = 60_000_000  # over all cohorts; 480 MB
FEW_DEFAULTS = 10


@dataclass(frozen=True)
class Simulation:
    """All that does not depend on the confidence level."""

    books: pd.DataFrame  # period, segment, loans, defaults, sample_size, exposure, exact_loss
    replicates: list[np.ndarray]  # sorted, one array for each row of `books`
    funnel: pd.DataFrame | None
    notes: list[Message]


@dataclass(frozen=True)
class LossesResult:
    losses: pd.DataFrame
    simulation: Simulation
    notes: list[Message]

    def tables(self) -> dict[str, pd.DataFrame]:
        funnel = self.simulation.funnel
        return {"losses": self.losses} | ({} if funnel is None else {"funnel": funnel})


def simulate(source: pd.DataFrame | Cohorts, spec: LossesSpec, threads: int | None = None) -> Simulation:
    if isinstance(source, Cohorts):
        table, funnel, notes = source.table, source.funnel, list(source.notes)
    else:
        table, funnel, notes = window(source, spec.start, spec.end), None, []
    loans = _loans(table, spec, notes)
    groups = loans.groupby(["period", "segment"], observed=True)
    if not loans["default"].any():
        raise InputError(
            "No loan defaults in these data, so there is no loss to draw. Check the default column or the default "
            "rating, or use a longer horizon."
        )
    if groups.ngroups * spec.replicates > MOST_REPLICATES:
        raise InputError(
            "{cohorts:,} cohorts of {replicates:,} replicates would not fit in memory. Narrow the window or lower the "
            "replicates.",
            cohorts=groups.ngroups,
            replicates=spec.replicates,
        )
    rows, replicates = [], []
    for (period, segment), book in groups:
        exposure, loss, defaults = book["exposure"].to_numpy(), book["loss"].to_numpy(), int(book["default"].sum())
        n = spec.sample_size or sample_size(len(book), defaults / len(book), spec.margin)
        seed = spec.seed * 2**32 + zlib.crc32(f"{period} {segment}".encode())  # other cohorts do not move this one
        replicates.append(np.sort(bootstrap(exposure, loss, n, spec.replicates, seed, threads)))
        rows.append((period, segment, len(book), defaults, n, exposure.sum(), loss.sum() / exposure.sum()))
    columns = ["period", "segment", "loans", "defaults", "sample_size", "exposure", "exact_loss"]
    books = pd.DataFrame(rows, columns=columns)
    return Simulation(books, replicates, funnel, notes + _thin_cohorts(books))


def summarise(simulation: Simulation, confidence: float) -> LossesResult:
    books = simulation.books
    measures = pd.DataFrame([_measures(rates, confidence) for rates in simulation.replicates])
    losses = pd.concat([books.iloc[:, :5], measures, books.iloc[:, 5:]], axis=1)
    notes = list(simulation.notes)
    if len(simulation.replicates[0]) * (1 - confidence) < 50:
        notes.append(msg("Fewer than 50 replicates lie beyond this VaR, so it is noisy. Raise the replicates."))
    return LossesResult(losses, simulation, notes)


def _measures(rates: np.ndarray, confidence: float) -> dict[str, float]:
    """Risk measures and their Monte Carlo standard errors.

    VaR's error is half the distance between the quantiles one binomial standard error to either side.
    """
    count = len(rates)
    spread = np.sqrt(confidence * (1 - confidence) / count)
    low, var, high = np.quantile(rates, np.clip([confidence - spread, confidence, confidence + spread], 0, 1))
    tail = rates[rates >= var]
    return {
        "expected_loss": rates.mean(),
        "var": var,
        "unexpected_loss": var - rates.mean(),
        "expected_shortfall": tail.mean(),
        "expected_loss_error": rates.std(ddof=1) / np.sqrt(count),
        "var_error": (high - low) / 2,
        "expected_shortfall_error": np.sqrt((tail.var() + confidence * (tail.mean() - var) ** 2) / len(tail)),
    }


def _loans(table: pd.DataFrame, spec: LossesSpec, notes: list[Message]) -> pd.DataFrame:
    require_numbers(table, ["exposure", "default"])
    exposure, default = table["exposure"].astype(float), table["default"]
    if (wrong := ~(exposure >= 0)).any():
        raise InputError(
            "Loans with a missing or negative exposure: {count:,}, in {periods}. Correct or remove those rows.",
            count=int(wrong.sum()),
            periods=some(table["period"][wrong].unique()),
        )
    if not exposure.any():
        raise InputError("Every exposure is zero. Check that the right column is mapped to exposure.")
    if (wrong := ~default.isin([0, 1])).any():
        raise InputError(
            "The default column must be 0 or 1, but it holds: {values}. Recode those rows.",
            values=some(default[wrong].unique()),
        )
    if (exposure == 0).any():
        notes.append(msg("Loans left out because their exposure is zero: {count:,}.", count=int((exposure == 0).sum())))
    segment = segments(table)
    loss = exposure * default * _lgd(table, segment, spec, notes)
    loans = {"period": table["period"], "segment": segment, "exposure": exposure, "default": default, "loss": loss}
    return pd.DataFrame(loans)[exposure > 0]


def segment_lgd(segment: str, spec: LossesSpec) -> float:
    """The figure for a whole segment; unless one is given, the published LGD of a loan with no collateral."""
    given = spec.lgd.get(segment) if isinstance(spec.lgd, dict) else spec.lgd
    return COLLATERAL_LGD["none"][segment_kind(segment) == "microcredit"] if given is None else given


def _lgd(table: pd.DataFrame, segment: pd.Categorical, spec: LossesSpec, notes: list[Message]) -> np.ndarray:
    """A loan's own LGD, else that of its collateral, else its segment's."""
    require_segments(spec.lgd, segment, "lgd")
    lgd = np.full(len(table), np.nan)
    if "lgd" in table:
        require_numbers(table, ["lgd"])
        lgd = table["lgd"].to_numpy(float, copy=True)
        if (wrong := (lgd < 0) | (lgd > 1)).any():
            raise InputError(
                "The LGD column must lie between 0 and 1, but it holds {value:g}. If it is in percent, divide by 100.",
                value=lgd[wrong][0],
            )
    if "collateral" in table:
        collateral = pd.Categorical(table["collateral"]).remove_unused_categories()
        kinds = [collateral_kind(name) for name in collateral.categories]
        rates = np.array([COLLATERAL_LGD[kind] if kind else (np.nan, np.nan) for kind in [*kinds, None]])
        micro = np.array([segment_kind(name) == "microcredit" for name in segment.categories], dtype=int)
        lgd = np.where(np.isnan(lgd), rates[collateral.codes, micro[segment.codes]], lgd)
        if unknown := [name for name, kind in zip(collateral.categories, kinds, strict=True) if kind is None]:
            notes.append(msg("Unknown collateral, given its segment's LGD: {names}.", names=some(unknown)))
    missing = np.isnan(lgd)
    if spec.lgd is not None and not missing.all():
        notes.append(
            msg(
                "{share:.0%} of the loans take their LGD from their own column or their collateral, "
                "not from the segment's figure.",
                share=1 - missing.mean(),
            )
        )
    if spec.lgd is None and missing.any():
        notes.append(msg("No LGD was given, so loans without one take 55% (microcredit: 65%)."))
    return np.where(missing, np.array([segment_lgd(name, spec) for name in segment.categories])[segment.codes], lgd)


def _thin_cohorts(books: pd.DataFrame) -> list[Message]:
    names = books["segment"].astype(str) + " " + books["period"].astype(str)
    notes = []
    if (none := books["defaults"] == 0).any():
        notes.append(
            msg(
                "No defaults in {cohorts}: the bootstrap can only give a loss of zero there, which does not mean no "
                "risk. Pool cohorts or use a longer horizon.",
                cohorts=some(names[none]),
            )
        )
    if (few := books["defaults"].between(1, FEW_DEFAULTS - 1)).any():
        notes.append(
            msg("Fewer than 10 defaults in {cohorts}: their tails rest on very few loans.", cohorts=some(names[few]))
        )
    return notes
