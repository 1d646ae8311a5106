"""Each loan's loss given default: its own, else that of its collateral, else its segment's."""

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, minor, msg, some
from models.core.series import require_numbers
from models.losses.cohorts import require_segments
from models.losses.collateral import collateral_kind, published_lgd
from models.losses.spec import LossesSpec
from models.portfolio.ids import categories


def segment_lgd(segment: str, spec: LossesSpec) -> float:
    """The figure for a whole segment; unless one is given, the published LGD of a loan with no collateral."""
    given = spec.lgd.get(segment) if isinstance(spec.lgd, dict) else spec.lgd
    return published_lgd("none", segment) if given is None else given


def collateral_lgd(segment: str, collateral: str, spec: LossesSpec) -> float:
    """The user's figure, else the published one; NaN for unknown collateral."""
    given = spec.collateral_lgd.get(segment, {})
    if collateral in given:
        return given[collateral]
    kind = collateral_kind(collateral)
    if kind is None:
        return given.get("", np.nan)
    return given.get(kind, published_lgd(kind, segment))


def loan_lgd(table: pd.DataFrame, segment: pd.Categorical, spec: LossesSpec, notes: list[Message]) -> np.ndarray:
    """One fraction for each row of `table`. Adds to `notes` where the figures came from."""
    if "collateral" in table:
        lgd = _from_collateral(categories(table["collateral"]), segment, spec, notes)
    else:
        lgd = np.full(len(table), np.nan)
    if "lgd" in table:
        own = _own_lgd(table)
        np.copyto(lgd, own, where=~np.isnan(own))
    missing = np.isnan(lgd)
    if spec.lgd is not None and not missing.all():
        notes.append(
            minor(
                "{share:.0%} of the loans take their LGD from their own column or their collateral, "
                "not from the segment's figure.",
                share=float(1 - missing.mean()),
            )
        )
    if spec.lgd is None and missing.any():
        notes.append(msg("No LGD was given, so loans without one take 55% (microcredit: 65%)."))
    by_segment = np.array([segment_lgd(name, spec) for name in segment.categories])
    lgd[missing] = by_segment[segment.codes[missing]]
    return lgd


def _from_collateral(
    collateral: pd.Categorical, segment: pd.Categorical, spec: LossesSpec, notes: list[Message]
) -> np.ndarray:
    """Each loan's LGD by its segment and collateral; NaN where the collateral is blank or unknown."""
    names = list(collateral.categories)
    rates = np.full((len(segment.categories), len(names) + 1), np.nan)  # a blank's code, -1, is the last column
    for row, segment_name in enumerate(segment.categories):
        rates[row, :-1] = [collateral_lgd(segment_name, name, spec) for name in names]
    unknown = [name for column, name in enumerate(names) if np.isnan(rates[:, column]).any()]
    if unknown:
        notes.append(msg("Unknown collateral, given its segment's LGD: {names}.", names=some(unknown)))
    return rates[segment.codes, collateral.codes]


def _own_lgd(table: pd.DataFrame) -> np.ndarray:
    require_numbers(table, ["lgd"])
    own = table["lgd"].to_numpy(float)
    wrong = own[(own < 0) | (own > 1)]
    if len(wrong):
        raise InputError(
            "The LGD column must lie between 0 and 1, but it holds {value:g}. If it is in percent, divide by 100.",
            value=float(wrong[0]),
        )
    return own


def require_known_segments(table: pd.DataFrame, spec: LossesSpec) -> None:
    require_segments(spec.lgd, table, "lgd")
    require_segments(spec.collateral_lgd, table, "collateral_lgd")
