"""The lenders' record: from past origins, and given the system's actual path, each lender's year ahead."""

import numpy as np
import pandas as pd

from models.core import progress
from models.core.messages import Message, msg
from models.portfolio.accounts import Accounts
from models.portfolio.lender_books import on_calendar
from models.stress.loan_book import LoanBook
from models.stress.solvency.books import StartingBooks, shared_out, staying
from models.stress.solvency.risk import Record, Shocks, YearAhead, shocked_odds
from models.stress.solvency.spec import CapitalSpec

DRAWS = 500
LEAST_ORIGINS = 3
COLUMNS = [
    *("period", "lender", "loans", "projected", "q05", "q95", "actual", "no_change"),
    *("projected_charge", "actual_charge", "no_change_charge"),
]


def backtest(record: Record | None, accounts: Accounts, lgd: float, spec: CapitalSpec) -> pd.DataFrame:
    """A row an origin and lender: its ratio of defaulted loans a year on, and that year's provision charge over its
    starting loans. No change is the ratio at the origin, and the charge of the year before.

    An origin uses only the errors known by then, so the first comes a year into the `record`. A lender that leaves or
    takes another over within the year is projected, but not scored.
    """
    if record is None:
        return pd.DataFrame(columns=COLUMNS)
    before, after = _charges(record, accounts)
    found = []
    for count, (origin, past) in enumerate(record.years.items()):
        progress.report(count / len(record.years))
        if (shocks := record.shocks(origin, pd.Series(past.defaulted, past.lenders))) is None:
            continue
        if spec.lender_shock is not None:
            shocks = Shocks.alike(spec.lender_shock, len(past.lenders))
        table = _projected(past, shocks, record.year, lgd, spec.general_provision).assign(period=origin)
        table["actual_charge"] = after.loc[origin, past.lenders].to_numpy()
        table["no_change_charge"] = before.loc[origin, past.lenders].to_numpy()
        found.append(table.dropna(subset="actual"))
    return pd.concat(found, ignore_index=True)[COLUMNS] if found else pd.DataFrame(columns=COLUMNS)


def _charges(record: Record, accounts: Accounts) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Period by lender: the provision expense of the year before and of the year after, over that period's loans."""
    like = record.books.loans
    expense, loans = (
        on_calendar(frame, like.index.freq).reindex_like(like)
        for frame in (accounts.yearly("provision_expense"), accounts.wide("loans"))
    )
    return expense / loans.where(loans > 0), expense.shift(-record.year) / loans.where(loans > 0)


def _projected(past: YearAhead, shocks: Shocks, year: int, lgd: float, general: float) -> pd.DataFrame:
    ratios = np.column_stack([past.defaulted / past.loans, past.rates])
    odds = shocked_odds(past.rates, shocks, ratios, (DRAWS, 1), seed=1)
    books = StartingBooks(loans=past.loans, defaulted=past.defaulted, odds=odds, year=year)
    system = LoanBook(
        new_defaults=past.system.new_defaults.repeat(DRAWS, axis=0),
        defaulted=past.system.defaulted.repeat(DRAWS, axis=0),
        loans=past.system.loans,
    )
    paths = shared_out(books, system, staying(system, past.start), slice(None))
    loans, defaulted = past.loans * system.loans[-1], paths.defaulted[:, -1]
    more_performing = loans - defaulted.mean(axis=0) - (past.loans - past.defaulted)
    charge = lgd * paths.new_defaults.sum(axis=1).mean(axis=0) + general * more_performing
    low, high = np.quantile(defaulted / loans, [0.05, 0.95], axis=0).round(8)
    return pd.DataFrame(
        {
            "lender": past.lenders,
            "loans": past.loans,
            "projected": defaulted.mean(axis=0) / loans,
            "q05": low,
            "q95": high,
            "actual": past.actual,
            "no_change": past.defaulted / past.loans,
            "projected_charge": charge / past.loans,
        }
    )


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for the ratio of defaulted loans and one for the charge, each weighted by the lenders' shares of loans at
    their origin and then not weighted: the mean absolute error, no change's, and the share within the 90% band."""
    found = []
    for measure, suffix in (("npl_ratio", ""), ("provision_charge", "_charge")):
        projected, actual, no_change = (f"{name}{suffix}" for name in ("projected", "actual", "no_change"))
        known = rows.dropna(subset=[actual, no_change])
        if known.empty:
            continue
        shares = known["loans"] / known.groupby("period")["loans"].transform("sum")
        inside = known["actual"].between(known["q05"], known["q95"]) if not suffix else np.nan * shares
        for weighting, weights in (("by_loans", shares), ("equal", None)):
            found.append(
                {
                    "measure": measure,
                    "weights": weighting,
                    "origins": known["period"].nunique(),
                    "cases": len(known),
                    "error": np.average((known[projected] - known[actual]).abs(), weights=weights),
                    "no_change_error": np.average((known[no_change] - known[actual]).abs(), weights=weights),
                    "bias": np.average(known[projected] - known[actual], weights=weights),
                    "coverage_90": np.average(inside, weights=weights),
                }
            )
    return pd.DataFrame(found)


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {"lender_backtest": rows, "lender_backtest_scores": scores(rows)} if len(rows) else {}


def verdict(rows: pd.DataFrame) -> list[Message]:
    if rows["period"].nunique() < LEAST_ORIGINS:
        return [msg("A backtest of the lenders needs about three years of their loans and defaulted loans.")]
    table = scores(rows).set_index(["measure", "weights"])
    ratio = table.loc["npl_ratio", "by_loans"]
    found = [
        msg(
            "From {count} past origins, given the system's path, the error in a lender's ratio of defaulted loans a "
            "year on was {mean:.2f} percentage points, against {other:.2f} for no change. The 90% bands held "
            "{share:.0%} of the outcomes.",
            count=int(ratio["origins"]),
            mean=100 * ratio["error"],
            other=100 * ratio["no_change_error"],
            share=table.loc["npl_ratio", "equal"]["coverage_90"],
        )
    ]
    if "provision_charge" in table.index:
        charge = table.loc["provision_charge", "by_loans"]
        text = msg(
            "The error in the year's provision charge was {mean:.2f}% of loans, against {other:.2f}% for no change, "
            "with a bias of {level:+.2f}%. A bias points to the LGD or the exit rate.",
            mean=100 * charge["error"],
            other=100 * charge["no_change_error"],
            level=100 * charge["bias"],
        )
        found.append(text)
    return found
