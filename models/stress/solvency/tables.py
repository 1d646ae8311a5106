"""One case's tables. Ratios and chances are fractions, and the rest is in the currency of the accounts."""

import numpy as np
import pandas as pd

from models.core.bands import COLUMNS, fan_table, summarise
from models.core.names import SYSTEM
from models.stress.solvency.projection import Projection

SPREAD = {"lenders_q10": 0.1, "lenders_q25": 0.25, "lenders_q50": 0.5, "lenders_q75": 0.75, "lenders_q90": 0.9}
_HAIR = 1e-9  # of the capital ratio. A lender whose dividends stop at the buffer is not under it


def by_lender(case: Projection, confidence: float) -> pd.DataFrame:
    """Rank 1 has the lowest expected capital ratio. A lender whose capital is not known has those columns blank."""
    lenders, draws, ratios = case.lenders, case.draws, case.expected_ratios
    loans, needed = lenders["loans"].where(lenders["loans"] > 0), draws.shortfall.clip(min=0)
    hair = _HAIR * case.sheets.base
    of_loans = {
        "expected_loss": case.terms.lgd * case.means.new_defaults,
        "provision_shortfall": (case.sheets.top_up + draws.charge).clip(min=0).mean(axis=0),
    }
    of_capital = {
        "capital_ratio": lenders["capital"] / lenders["base"],
        "lowest_capital_ratio": ratios.min(axis=0),
        "chance_below_minimum": (draws.shortfall > hair).mean(axis=0),
        "capital_needed": needed.mean(axis=0),
        "capital_needed_at_confidence": np.quantile(needed, confidence, axis=0),
        "final_capital_ratio": ratios[-1],
        "chance_below_buffer": (draws.buffer_shortfall > hair).mean(axis=0),
    }
    table = pd.DataFrame(of_loans | of_capital, index=lenders.index)
    table.loc[~case.has_capital, list(of_capital)] = np.nan
    table = table.assign(
        npl_ratio=lenders["defaulted"] / loans,
        final_npl_ratio=(case.means.defaulted / (loans * case.system.loans[-1])).clip(upper=1),
        loans=lenders["loans"],
        share_of_assets=_shares(case),
        rank=table["lowest_capital_ratio"].rank(method="min"),
    )
    return table.rename_axis("lender").reset_index()


def _shares(case: Projection) -> pd.Series:
    """Among the lenders whose capital is known. Unless all have assets, the base of the capital ratio stands in."""
    known = case.lenders[case.has_capital]
    size = known["assets"] if (known["assets"] > 0).all() else known["base"]
    return size / size.sum()


def whole_system(case: Projection, confidence: float, gdp: float | None) -> pd.DataFrame:
    """One row. A lender is below a threshold if its expected ratio ever is. The shortfall is the mean over the draws
    of the lenders' own shortfalls, added up with no netting, so lenders that are not expected below add to it too."""
    known, terms = case.has_capital, case.terms
    lowest, shares = case.expected_ratios.min(axis=0)[known], _shares(case).to_numpy()
    ratios = case.system_ratios
    shortfall, to_buffer = (
        each[:, known].clip(min=0).sum(axis=1) for each in (case.draws.shortfall, case.draws.buffer_shortfall)
    )
    below_minimum, below_buffer = (lowest < limit - _HAIR for limit in (terms.minimum, terms.with_buffer))
    row = {
        "minimum": terms.minimum,
        "buffer": round(terms.with_buffer - terms.minimum, 12),
        "capital_ratio": case.lenders["capital"].sum() / case.lenders["base"].sum(),
        "final_capital_ratio": ratios[-1],
        "lowest_capital_ratio": ratios.min(),
        "lenders": int(known.sum()),
        "below_minimum": int(below_minimum.sum()),
        "below_buffer": int(below_buffer.sum()),
        "assets_below_minimum": shares[below_minimum].sum(),
        "assets_below_buffer": shares[below_buffer].sum(),
        "shortfall": shortfall.mean(),
        "shortfall_at_confidence": np.quantile(shortfall, confidence),
        "shortfall_to_buffer": to_buffer.mean(),
        "shortfall_over_gdp": shortfall.mean() / gdp if gdp else np.nan,
    }
    return pd.DataFrame([row])


def system_paths(case: Projection, periods: pd.PeriodIndex) -> pd.DataFrame:
    """The system's capital ratio, with its bands over the draws; and the SPREAD of the lenders' expected ratios."""
    known = case.has_capital
    bands = summarise(case.draws.system_capital / case.bases[:, known].sum(axis=1))
    spread = np.quantile(case.expected_ratios[1:, known], list(SPREAD.values()), axis=1)
    return pd.DataFrame({"period": periods, **dict(zip([*COLUMNS, *SPREAD], [*bands, *spread], strict=True))})


def lender_paths(case: Projection, periods: pd.PeriodIndex) -> pd.DataFrame:
    names = list(case.lenders.index[case.has_capital])
    return fan_table(case.fans[:, :, case.has_capital], periods, names).rename(columns={"variable": "lender"})


def waterfall(case: Projection) -> pd.DataFrame:
    """Means, for the SYSTEM and each lender. The columns from `starting_capital` to `dividends` add up to
    `final_capital`."""
    sheets, means = case.sheets, case.means
    parts = {
        "starting_capital": case.lenders["capital"],
        "provision_top_up": -sheets.top_up,
        "income": sheets.income * len(case.bases) / case.books.year,
        "lost_interest": -means.lost_interest,
        "provision_charge": -case.draws.charge.mean(axis=0),
        "tax": -means.tax,
        "dividends": -means.dividends,
        "final_capital": means.capital[-1],
        "starting_base": sheets.base,
        "final_base": case.bases[-1],
    }
    table = pd.DataFrame(parts, index=case.lenders.index)[case.has_capital] + 0.0  # which turns -0 into 0
    return pd.concat([table.sum().to_frame(SYSTEM).T, table]).rename_axis("lender").reset_index()
