"""A fictional economy from a seeded generator. Its parameters are known, so tests can recover them.

The macro series follow a VAR(1) with one recession. The default rate follows a probit model of them. Loans in the
registry are then moved down, one class at a time, in the amounts that this rate calls for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from models.core.threads import stream
from models.indicator.provisions import PUBLISHED_RATES
from models.portfolio.registry import RATINGS
from services.datasets.demo_lenders import FIRST_OF_PAIR, LENDERS, accounts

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


class Term(NamedTuple):
    lag: int  # months
    coefficient: float


PROBIT = {
    "activity_growth": Term(lag=0, coefficient=-0.012),
    "inflation": Term(lag=3, coefficient=0.012),
    "lending_rate": Term(lag=2, coefficient=0.016),
    "real_wage_growth": Term(lag=1, coefficient=-0.010),
    "credit_growth": Term(lag=3, coefficient=-0.004),
}
PROBIT_CONSTANT = -2.95
PROBIT_OWN_LAG = 24.0
RATE_NOISE = 0.00018  # the standard deviation of the default rate's error
EXIT_RATE = 0.2
TRUE_LGD = 0.62  # provisions held, as a share of those that the published rates call for

_GROUP_WEIGHTS = [0.22, 0.12, 0.24, 0.18, 0.14, 0.10]  # each group of loans is shared between two of LENDERS
_GROUP_RISK = np.array([1.2, 1.6, 0.7, 0.9, 1.0, 1.1])
_COMMERCIAL = 600  # loans in every report
_MICROCREDIT = 7_000
_A, _B, _C, _D, _E = range(len(RATINGS))
_MARGIN = 24  # months simulated before the first period and after the last


@dataclass(frozen=True, kw_only=True)
class Economy:
    series: pd.DataFrame  # a row a month: past-due ratios by lender type, and MACRO; all in percent
    balances: pd.DataFrame  # a row a month, lender and segment: the RATINGS, past_due and provisions, in currency
    registry: pd.DataFrame  # a row a loan and month
    lenders: pd.DataFrame  # a row a month and lender: its accounts
    true_rate: pd.Series  # the monthly default rate, a fraction


def macro_history(rng: np.random.Generator, periods: pd.PeriodIndex) -> tuple[pd.DataFrame, pd.Series]:
    """The macro series x and the true default rate.

    x[t] = MEANS + TRANSITION (x[t-1] - MEANS) + shock[t]
    rate[t] = Phi(PROBIT_CONSTANT + sum_j b[j] x[j, t - lag[j]] + PROBIT_OWN_LAG rate[t-1]) + noise[t]
    """
    shocks = rng.standard_normal((len(periods), len(MACRO))) * SHOCK_SD
    shocks[periods.isin(RECESSION)] += RECESSION_SHOCK
    values = np.tile(MEANS, (len(periods), 1))
    rate = np.full(len(periods), 0.003)
    for t in range(3, len(periods)):
        values[t] = MEANS + TRANSITION @ (values[t - 1] - MEANS) + shocks[t]
        index = sum(term.coefficient * values[t - term.lag, j] for j, term in enumerate(PROBIT.values()))
        rate[t] = ndtr(PROBIT_CONSTANT + index + PROBIT_OWN_LAG * rate[t - 1]) + RATE_NOISE * rng.standard_normal()
    return pd.DataFrame(values, index=periods, columns=MACRO), pd.Series(rate, index=periods)


def economy(seed: int = SEED) -> Economy:
    rng = stream(seed)
    macro, rate = macro_history(rng, pd.period_range(PERIODS[0] - _MARGIN, PERIODS[-1] + _MARGIN, name="period"))
    registry = _registry(rng, rate, macro["credit_growth"].to_numpy())
    balances = _balances(registry)
    return Economy(
        series=_past_due_ratios(balances).join(macro).round(4).reset_index(),
        balances=balances,
        registry=registry,
        lenders=accounts(balances, EXIT_RATE),
        true_rate=rate.loc[PERIODS[0] : PERIODS[-1]],
    )


def _balances(registry: pd.DataFrame) -> pd.DataFrame:
    keys = ["period", "lender", "lender_type", "segment"]
    balances = registry.groupby([*keys, "rating"], observed=True)["balance"].sum().unstack(fill_value=0.0)
    balances = balances.set_axis(RATINGS, axis=1).reset_index()
    balances["past_due"] = balances["D"] + balances["E"]
    balances["provisions"] = TRUE_LGD * balances[RATINGS] @ PUBLISHED_RATES
    return balances


def _past_due_ratios(balances: pd.DataFrame) -> pd.DataFrame:
    """Percent of gross loans, with a column `npl_<lender type>`."""
    totals = balances.groupby(["lender_type", "period"], observed=True)[[*RATINGS, "past_due"]].sum()
    ratio = 100 * totals["past_due"] / totals[RATINGS].sum(axis=1)
    return ratio.unstack("lender_type").add_prefix("npl_").rename_axis(columns=None)


def _take(
    rng: np.random.Generator, pool: np.ndarray, balance: np.ndarray, risk: np.ndarray, amount: float
) -> list[int]:
    """Loans from the pool, the riskier likelier, that together come just under `amount`."""
    loans = np.flatnonzero(pool)
    taken = []
    waits = rng.exponential(size=len(loans)) / risk[loans]  # a riskier loan tends to come sooner
    for loan in loans[np.argsort(waits)[:600]]:
        if balance[loan] <= amount:
            taken.append(loan)
            amount -= balance[loan]
    return taken


class _Report(NamedTuple):
    """One month's loans. Each array has a place for every loan; a new loan takes the place of one that left."""

    ids: np.ndarray
    balance: np.ndarray
    grade: np.ndarray  # the place among RATINGS


def _new_loans(rng: np.random.Generator, micro: np.ndarray, scale: float) -> np.ndarray:
    """A lognormal balance for every place: widely spread for commercial loans, nearly even for microcredit."""
    commercial = np.minimum(rng.lognormal(9.2, 1.3, len(micro)), 100_000)
    microcredit = rng.lognormal(8.7, 0.25, len(micro))
    return np.round(scale * np.where(micro, microcredit, commercial))


def _downgrades(stock: np.ndarray, rate: np.ndarray, t: int) -> dict[int, float]:
    """The balance to move down from each class in month t, given each class's `stock`.

    The flow out of C is the true default rate times performing loans. The flows into C and B pass on next month's
    defaults, and close 35% of the gap to 4 and 8 times the defaults of one and three months later: so downgrades lead.
    """
    performing = stock[:_D].sum()
    into_c = performing * rate[t + 1] + 0.35 * (4 * rate[t + 1] * performing - stock[_C])
    into_b = into_c + 0.35 * (8 * rate[t + 3] * performing - stock[_B])
    return {_A: into_b, _B: into_c, _C: rate[t] * performing, _D: 0.3 * stock[_D]}


def _reports(
    rng: np.random.Generator, rate: np.ndarray, credit_growth: np.ndarray, micro: np.ndarray, risk: np.ndarray
) -> list[_Report]:
    """One for each of PERIODS. Every month loans move down, 2.5% of those in A are repaid, EXIT_RATE of the
    defaulted balance is written off, and new loans in A replace those that left."""
    size = len(micro)
    ids = np.arange(size)
    balance = _new_loans(rng, micro, scale=1.0)
    grade = np.zeros(size, dtype=np.int8)
    loan_scale = np.cumprod(1 + credit_growth / 1200)  # growth is in percent a year
    reports = []
    for t in range(1, len(rate) - _MARGIN):
        stock = np.bincount(grade, weights=balance, minlength=len(RATINGS))
        downgraded = {}
        for place, amount in _downgrades(stock, rate, t).items():
            odds = risk if place == _A else np.ones(size)
            downgraded[place] = _take(rng, pool=grade == place, balance=balance, risk=odds, amount=amount)
        leaving = (grade == _A) & (rng.random(size) < 0.025)
        leaving[downgraded[_A]] = False
        odds = np.where(grade == _E, 5.0, 1.0)
        written_off = _take(rng, pool=grade >= _D, balance=balance, risk=odds, amount=EXIT_RATE * stock[_D:].sum())
        leaving[written_off] = True
        for loans in downgraded.values():
            grade[loans] += 1
        balance = np.where(leaving, _new_loans(rng, micro, loan_scale[t]), balance)
        grade = np.where(leaving, _A, grade).astype(np.int8)
        ids = np.where(leaving, ids.max() + np.cumsum(leaving), ids)
        if t >= _MARGIN:
            reports.append(_Report(ids=ids, balance=balance, grade=grade.copy()))
    return reports


def _registry(rng: np.random.Generator, rate: pd.Series, credit_growth: np.ndarray) -> pd.DataFrame:
    size = _COMMERCIAL + _MICROCREDIT
    micro = np.arange(size) >= _COMMERCIAL
    group = rng.choice(len(_GROUP_WEIGHTS), size, p=_GROUP_WEIGHTS)
    lender = 2 * group + (stream(SEED, 1).random(size) > FIRST_OF_PAIR)
    private = np.array([each.kind == "private" for each in LENDERS.values()])[lender]
    secured = ~micro & (rng.random(size) < 0.45)
    reports = _reports(rng, rate.to_numpy(), credit_growth, micro=micro, risk=_GROUP_RISK[group])
    numbers, codes = np.unique(np.concatenate([report.ids for report in reports]), return_inverse=True)

    def every_month(choice: np.ndarray, names: list[str]) -> pd.Categorical:
        """`choice` is each place's number among `names`, or a flag for the second of two."""
        return pd.Categorical.from_codes(np.tile(choice.astype(int), len(PERIODS)), names)

    return pd.DataFrame(
        {
            "loan_id": pd.Categorical.from_codes(codes, [f"{number:06d}" for number in numbers]),
            "period": PERIODS.repeat(size),
            "balance": np.concatenate([report.balance for report in reports]),
            "rating": pd.Categorical.from_codes(np.concatenate([report.grade for report in reports]), RATINGS),
            "segment": every_month(micro, ["commercial", "microcredit"]),
            "lender": every_month(lender, list(LENDERS)),
            "lender_type": every_month(private, ["public", "private"]),
            "collateral": every_month(secured, ["none", "real_estate"]),
        }
    )
