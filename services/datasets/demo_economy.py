"""A fictional economy from a seeded generator. Its parameters are known, so tests can recover them.

The macro series follow a VAR(1) with one recession. The default rate follows a probit model of them. Loans in the
registry are then moved down, one class at a time, in the amounts that this rate calls for.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from models.core.threads import stream
from models.indicator.provisions import PUBLISHED_RATES
from models.portfolio.registry import RATINGS

SEED = 7
PERIODS = pd.period_range("2010-01", "2024-12", freq="M")
MACRO = ["activity_growth", "inflation", "lending_rate", "real_wage_growth", "credit_growth"]
MEANS = np.array([3.5, 5.0, 12.0, 1.5, 8.0])
TRANSITION = np.array(
    [
        [0.88, 0.00, -0.06, 0.00, 0.00],
        [0.03, 0.90, 0.00, 0.00, 0.00],
        [0.00, 0.07, 0.88, 0.00, 0.00],
        [0.06, -0.04, 0.00, 0.82, 0.00],
        [0.16, 0.00, -0.08, 0.00, 0.86],
    ]
)
SHOCK_SD = np.array([0.55, 0.40, 0.30, 0.40, 0.65])
RECESSION = pd.period_range("2018-04", "2018-10", freq="M")
RECESSION_SHOCK = np.array([-1.5, 0.3, 0.3, 0.0, 0.0])
PROBIT = {  # name: (lag, coefficient)
    "activity_growth": (0, -0.012),
    "inflation": (3, 0.012),
    "lending_rate": (2, 0.016),
    "real_wage_growth": (1, -0.010),
    "credit_growth": (3, -0.004),
}
PROBIT_CONSTANT, PROBIT_OWN_LAG, RATE_NOISE = -2.95, 24.0, 0.00018
EXIT_RATE = 0.2
TRUE_LGD = 0.62  # provisions held, as a share of those that the published rates call for

LENDERS = {
    "Banco Estatal": "public",
    "Banco de Fomento": "public",
    "Banco Ceiba": "private",
    "Banco Jacaranda": "private",
    "Banco Malinche": "private",
    "Banco Guayacán": "private",
}
_LENDER_WEIGHTS = [0.22, 0.12, 0.24, 0.18, 0.14, 0.10]
_LENDER_RISK = np.array([1.2, 1.6, 0.7, 0.9, 1.0, 1.1])
_CAPITAL_RATIOS = [0.128, 0.113, 0.162, 0.141, 0.133, 0.119]
_COMMERCIAL, _MICROCREDIT = 600, 7_000
_MARGIN = 24  # months simulated before the first period and after the last


@dataclass(frozen=True)
class Economy:
    series: pd.DataFrame
    balances: pd.DataFrame
    registry: pd.DataFrame
    lenders: pd.DataFrame
    true_rate: pd.Series


def macro_history(rng: np.random.Generator, periods: pd.PeriodIndex) -> tuple[pd.DataFrame, pd.Series]:
    """The macro series and the true default rate."""
    shocks = rng.standard_normal((len(periods), len(MACRO))) * SHOCK_SD
    shocks[periods.isin(RECESSION)] += RECESSION_SHOCK
    values, rate = np.tile(MEANS, (len(periods), 1)), np.full(len(periods), 0.003)
    for t in range(3, len(periods)):
        values[t] = MEANS + TRANSITION @ (values[t - 1] - MEANS) + shocks[t]
        index = sum(b * values[t - lag, j] for j, (lag, b) in enumerate(PROBIT.values()))
        rate[t] = ndtr(PROBIT_CONSTANT + index + PROBIT_OWN_LAG * rate[t - 1]) + RATE_NOISE * rng.standard_normal()
    return pd.DataFrame(values, index=periods, columns=MACRO), pd.Series(rate, index=periods)


def economy(seed: int = SEED) -> Economy:
    rng = stream(seed)
    macro, rate = macro_history(rng, pd.period_range(PERIODS[0] - _MARGIN, PERIODS[-1] + _MARGIN, name="period"))
    registry = _registry(rng, rate, macro["credit_growth"].to_numpy())
    keys = ["period", "lender", "lender_type", "segment"]
    balances = registry.groupby([*keys, "rating"], observed=True)["balance"].sum().unstack(fill_value=0.0)
    balances = balances.set_axis(RATINGS, axis=1).reset_index()
    balances["past_due"] = balances["D"] + balances["E"]
    balances["provisions"] = TRUE_LGD * balances[RATINGS] @ PUBLISHED_RATES
    totals = balances.groupby(["lender_type", "period"], observed=True)[[*RATINGS, "past_due"]].sum()
    ratio = (100 * totals["past_due"] / totals[RATINGS].sum(axis=1)).unstack(0).add_prefix("npl_")
    series = ratio.rename_axis(columns=None).join(macro).round(4).reset_index()
    return Economy(series, balances, registry, _lenders(balances), rate.loc[PERIODS[0] : PERIODS[-1]])


def _lenders(balances: pd.DataFrame) -> pd.DataFrame:
    last = balances[balances["period"] == PERIODS[-1]].groupby("lender", observed=True)[[*RATINGS, "provisions"]].sum()
    loans = last[RATINGS].sum(axis=1)
    amounts = {"loans": loans, "provisions": last["provisions"], "capital": 0.95 * loans * _CAPITAL_RATIOS}
    return pd.DataFrame(amounts | {"rwa": 0.95 * loans, "income": 0.012 * loans}).round().reset_index()


def _take(
    rng: np.random.Generator, pool: np.ndarray, balance: np.ndarray, risk: np.ndarray, amount: float
) -> list[int]:
    """Loans from the pool, the riskier likelier, that together come just under `amount`."""
    loans = np.flatnonzero(pool)
    taken = []
    for loan in loans[np.argsort(rng.exponential(size=len(loans)) / risk[loans])[:600]]:
        if balance[loan] <= amount:
            taken.append(loan)
            amount -= balance[loan]
    return taken


def _registry(rng: np.random.Generator, rate: pd.Series, credit_growth: np.ndarray) -> pd.DataFrame:
    size = _COMMERCIAL + _MICROCREDIT
    micro = np.arange(size) >= _COMMERCIAL
    lender = rng.choice(len(LENDERS), size, p=_LENDER_WEIGHTS)
    risk = _LENDER_RISK[lender]
    secured = ~micro & (rng.random(size) < 0.45)

    def new_loans(scale: float) -> np.ndarray:
        commercial = np.minimum(rng.lognormal(9.2, 1.3, size), 100_000)
        return np.round(scale * np.where(micro, rng.lognormal(8.7, 0.25, size), commercial))

    balance, grade, ids, reports = new_loans(1.0), np.zeros(size, dtype=np.int8), np.arange(size), []
    true, scale = rate.to_numpy(), np.cumprod(1 + credit_growth / 1200)
    for t in range(1, len(rate) - _MARGIN):
        stock = np.bincount(grade, balance, 5)
        performing = stock[:3].sum()
        into_c = performing * true[t + 1] + 0.35 * (4 * true[t + 1] * performing - stock[2])
        into_b = into_c + 0.35 * (8 * true[t + 3] * performing - stock[1])
        moves = [
            _take(rng, grade == place, balance, risk if place == 0 else np.ones(size), amount)
            for place, amount in enumerate([into_b, into_c, true[t] * performing, 0.3 * stock[3]])
        ]
        leaving = (grade == 0) & (rng.random(size) < 0.025)
        leaving[moves[0]] = False
        leaving[_take(rng, grade >= 3, balance, np.where(grade == 4, 5.0, 1.0), EXIT_RATE * stock[3:].sum())] = True
        for moved in moves:
            grade[moved] += 1
        balance, grade = np.where(leaving, new_loans(scale[t]), balance), np.where(leaving, 0, grade).astype(np.int8)
        ids = np.where(leaving, ids.max() + np.cumsum(leaving), ids)
        if t >= _MARGIN:
            reports.append((ids, balance, grade.copy()))

    ids, balance, grade = (np.concatenate(column) for column in zip(*reports, strict=True))
    numbers, codes = np.unique(ids, return_inverse=True)

    def label(each: np.ndarray, names: list[str]) -> pd.Categorical:
        return pd.Categorical.from_codes(np.tile(each.astype(int), len(PERIODS)), names)

    return pd.DataFrame(
        {
            "loan_id": pd.Categorical.from_codes(codes, [f"{number:06d}" for number in numbers]),
            "period": PERIODS.repeat(size),
            "balance": balance,
            "rating": pd.Categorical.from_codes(grade, RATINGS),
            "segment": label(micro, ["commercial", "microcredit"]),
            "lender": label(lender, list(LENDERS)),
            "lender_type": label(
                np.array([kind == "private" for kind in LENDERS.values()])[lender], ["public", "private"]
            ),
            "collateral": label(secured, ["none", "real_estate"]),
        }
    )
