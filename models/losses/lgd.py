"""Each loan's loss given default: its own, else that of its collateral, else its segment's."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.series import require_numbers
from models.losses.cohorts import require_segments
from models.losses.collateral import COLLATERAL_LGD, collateral_kind
from models.losses.spec import LossesSpec
from models.portfolio.registry import categories
from models.portfolio.segments import segment_kind


def segment_lgd(segment: str, spec: LossesSpec) -> float:
    """The figure for a whole segment; unless one is given, the published LGD of a loan with no collateral."""
    given = spec.lgd.get(segment) if isinstance(spec.lgd, dict) else spec.lgd
    return COLLATERAL_LGD["none"][segment_kind(segment) == "microcredit"] if given is None else given


def collateral_lgd(segment: str, collateral: str, spec: LossesSpec) -> float:
    """The user's figure, else the published one; NaN for unknown collateral."""
    given, kind = spec.collateral_lgd.get(segment, {}), collateral_kind(collateral)
    published = COLLATERAL_LGD[kind][segment_kind(segment) == "microcredit"] if kind else np.nan
    return given.get(collateral, given.get(kind or "", published))


def loan_lgd(table: pd.DataFrame, segment: pd.Categorical, spec: LossesSpec, notes: list[Message]) -> np.ndarray:
    lgd = np.full(len(table), np.nan)
    if "collateral" in table:
        collateral = categories(table["collateral"])
        names = list(collateral.categories)
        rates = np.array([[*(collateral_lgd(s, name, spec) for name in names), np.nan] for s in segment.categories])
        lgd = rates[segment.codes, collateral.codes]
        if unknown := [name for name, column in zip(names, rates.T, strict=False) if np.isnan(column).any()]:
            notes.append(msg("Unknown collateral, given its segment's LGD: {names}.", names=some(unknown)))
    if "lgd" in table:
        require_numbers(table, ["lgd"])
        own = table["lgd"].to_numpy(float)
        if (wrong := (own < 0) | (own > 1)).any():
            raise InputError(
                "The LGD column must lie between 0 and 1, but it holds {value:g}. If it is in percent, divide by 100.",
                value=float(own[wrong][0]),
            )
        np.copyto(lgd, own, where=~np.isnan(own))
    missing = np.isnan(lgd)
    if spec.lgd is not None and not missing.all():
        notes.append(
            msg(
                "{share:.0%} of the loans take their LGD from their own column or their collateral, "
                "not from the segment's figure.",
                share=float(1 - missing.mean()),
            )
        )
    if spec.lgd is None and missing.any():
        notes.append(msg("No LGD was given, so loans without one take 55% (microcredit: 65%)."))
    lgd[missing] = np.array([segment_lgd(name, spec) for name in segment.categories])[segment.codes[missing]]
    return lgd


def require_known_segments(segment: pd.Categorical, spec: LossesSpec) -> None:
    require_segments(spec.lgd, segment, "lgd")
    require_segments(spec.collateral_lgd, segment, "collateral_lgd")
