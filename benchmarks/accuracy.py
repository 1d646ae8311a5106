"""The automatic forecast against no change, on real delinquency ratios: python -m benchmarks.accuracy"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import cartera
from benchmarks.report import timed, verdict
from models.core.periods import per_year
from models.core.threads import limit_threads
from models.forecasting import VarSpec
from models.forecasting.automatic import automatic_forecast
from services.analyses.automatic_forecast import with_variables
from services.reading.reader import read
from tests.support.analyses import inputs
from tests.support.data import REAL_DATA

FIRST = {12: 60, 4: 40}  # periods before the first origin, by the periods in a year
EVERY = {12: 5, 4: 2}
LARGEST = 24  # lenders of each panel
Tables = dict[str, pd.DataFrame]  # each with `period` and `npl`


class Score(NamedTuple):
    quarter: float  # RMSE over that of no change
    year: float
    covered: int  # outcomes a year ahead within the 90% band
    origins: int
    seconds: float  # for a forecast from the whole series, with its track record


def score(table: pd.DataFrame, first: int | None = None) -> Score:
    year, sources = per_year(table["period"]), inputs(table).sources
    spec = with_variables(sources, VarSpec(method="auto", target="npl", horizon=year))
    actual, traits, rows = table["npl"].to_numpy(), sources.traits(spec.variables), []
    seconds, _ = timed(lambda: automatic_forecast(table, spec, traits))
    for size in range(first or FIRST[year], len(table) - year + 1, EVERY[year]):
        fan = automatic_forecast(table.iloc[:size], spec, traits, origins=1).forecast
        outcomes = actual[[size - 1 + year // 4, size - 1 + year]]
        errors = fan["q50"].iloc[[year // 4 - 1, -1]].to_numpy() - outcomes
        is_covered = fan["q05"].iloc[-1] <= outcomes[1] <= fan["q95"].iloc[-1]
        rows.append([*errors**2, *(actual[size - 1] - outcomes) ** 2, is_covered])
    sums = np.sum(rows, axis=0)
    return Score(np.sqrt(sums[0] / sums[2]), np.sqrt(sums[1] / sums[3]), int(sums[4]), len(rows), seconds)


def _ratio(rows: pd.DataFrame) -> pd.DataFrame:
    sums = rows.groupby("period")[["loans", "npl"]].sum()
    return (100 * sums["npl"] / sums["loans"]).rename("npl").reset_index()


def _lenders(panel: pd.DataFrame, least: int) -> Tables:
    """The largest that report without a gap for at least that many periods, and always have some bad loans."""
    names = panel.groupby("lender", observed=True)["loans"].mean().nlargest(LARGEST).index
    found = {name: _ratio(panel[panel["lender"] == name]) for name in names}
    return {
        name: table
        for name, table in found.items()
        if len(table) >= least and table["npl"].min() > 0 and np.ptp(table["period"].array.asi8) == len(table) - 1
    }


def groups() -> Iterator[tuple[str, Tables, int | None]]:
    """Each with the periods before its first origin, if they are not the usual ones."""
    yield "The ten files", {path.stem: read(path).table for path in sorted(REAL_DATA.glob("npl/*.csv"))}, None
    bolivia, india = (read(REAL_DATA / f"clean/{name}.csv").table for name in ("bolivia_lenders", "india_banks"))
    yield "Bolivian lenders", _lenders(bolivia, 84), None
    yield "Indian banks", _lenders(india, 34), 16
    costa_rica = cartera.read(REAL_DATA / "published/cr_sugef_days_late_2006_2017.zip", by_lender=True)
    late = costa_rica.filter(regex="180Dias|MasDias|CobroJudicial").sum(axis=1)
    costa_rica = costa_rica.assign(loans=costa_rica["CreditoTotal_Total"], npl=late)
    yield "Costa Rican lenders", _lenders(costa_rica, 100), None
    brazil = read(REAL_DATA / "published/br_sgs_npl_credit_ipca_2015_2026.parquet").table
    others = {
        code: brazil[["period", code]].dropna().rename(columns={code: "npl"}) for code in ("21112", "21114", "21127")
    }
    us = read(REAL_DATA / "clean/us_household_balances.csv").table
    us = us.assign(loans=us.drop(columns="period").sum(axis=1))
    others["US, 30 to 89 days"] = _ratio(us.assign(npl=us["late_30"] + us["late_60"]))
    others["US, 90 days on"] = _ratio(us.assign(npl=us["late_90"] + us["late_120"] + us["derogatory"]))
    yield "Other national ratios", others | {"Bolivia": _ratio(bolivia), "Costa Rica": _ratio(costa_rica)}, None


def main() -> None:
    limit_threads()
    for title, tables, first in groups():
        scores = pd.DataFrame({name: score(table, first)._asdict() for name, table in tables.items()}).T
        quarter, year = np.exp(np.log(scores[["quarter", "year"]]).mean())
        coverage = scores["covered"].sum() / scores["origins"].sum()
        print(f"\n{title}: {len(scores)} series; RMSE over no change's at three months: {quarter:.3f}")
        verdict("at one year", year, at_most=0.9)
        verdict("worst series", scores["year"].max(), at_most=1.15)
        verdict("90% band covers", coverage, at_least=0.85, at_most=0.95)
        verdict("seconds a forecast", scores["seconds"].max(), at_most=1)


if __name__ == "__main__":
    main()
