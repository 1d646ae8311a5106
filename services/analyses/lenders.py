"""The lenders' indicators, from accounts, from balances by lender, and from published ratios."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from models.core.messages import InputError, Message, grave, minor, msg
from models.core.periods import parse_period, per_year, window
from models.indicator import PdSpec
from models.lenders import LendersResult, LendersSpec
from models.lenders.indicators import STANDARD, Indicator, as_accounts, from_accounts, yearly_price_rise
from models.portfolio.accounts import Accounts, accounts_of
from models.portfolio.lender_books import LenderBooks
from models.stress.loan_book import starting_book
from models.stress.solvency import backtest, cautions
from models.stress.solvency.opening import opening_of
from models.stress.solvency.sensitivities import Sensitivities
from services.analyses.choosing import candidates
from services.analyses.classes import with_classes
from services.analyses.indicator import own_rates
from services.analyses.published_ratios import by_lender, doubts_on_scale, published_ratios
from services.analyses.runner import Inputs, Output, step
from services.analyses.solvency import accounts_in_scope, books_beside, books_by_class, lender_backtest, single_shocks
from services.datasets.sources import DATED
from services.reading import roles
from services.reading.panels import TOTAL

UNDATED = pd.Period("2000-01")  # stands in for the date of a table that has none, and is never shown
MONTHLY_INFLATION = r".*(mensual|monthly|mensal|trimestral|quarterly|m_?o_?m|acumulad|ytd).*"


@dataclass(frozen=True)
class _Tables:
    accounts: Accounts | None
    books: LenderBooks | None  # by class
    published: dict[str, Indicator]
    last: pd.Period | None  # of any of them
    notes: list[Message]


def price_series(inputs: Inputs) -> list[str]:
    """Those that can deflate credit, best first."""
    names = candidates(inputs.sources).get("prices", [])
    return [name for name in names if not roles.matching([name], MONTHLY_INFLATION)]


def completed(inputs: Inputs, spec: LendersSpec) -> tuple[LendersSpec, list[Message]]:
    """With the classes of any balances, the prices, and the thresholds of capital."""
    notes: list[Message] = []
    if spec.pd is None:
        with suppress(InputError):  # accounts or published ratios will do without classes
            spec, notes = with_classes(
                inputs.sources, spec.model_copy(update={"pd": PdSpec(start=spec.start, end=spec.end)})
            )
    if spec.prices is None:
        spec = spec.model_copy(update={"prices": next(iter(price_series(inputs)), "")})
    return spec.with_thresholds(indicators(inputs, spec).capital_measure == "leverage"), notes


@step(*DATED, "registry")
def _tables(inputs: Inputs, spec: LendersSpec) -> _Tables:
    indicator, notes = spec.pd or PdSpec(), list[Message]()
    books = books_by_class(inputs, indicator) if spec.pd else None
    published = published_ratios(inputs.sources, indicator.classes)
    notes += doubts_on_scale(inputs.sources, published)
    tables = list(accounts_in_scope(inputs, indicator, unusable := list[Message]()).values())
    if unusable:
        notes.append(msg("The lenders' accounts cannot be narrowed to the scope, so they are left out."))
    ends = [table["period"].max() for table in tables if "period" in table]
    ends += [each.by_lender.index[-1] for each in published.values()] + ([books.loans.index[-1]] if books else [])
    if not (ends or tables) and any("lender" in source.label_columns for source in inputs.sources.of(*DATED)):
        raise InputError(
            "The lenders' tables allow no ratio. Say which columns are the loans, the capital or the classes: on the "
            "Data page, or in a spec under [columns] and [pd]."
        )
    if not (ends or tables):
        raise InputError(
            "No table has a row for each lender. Add lenders' accounts, balances by lender or published ratios, or map "
            "the column of lenders."
        )
    last = max(ends, key=lambda period: period.asfreq("M", "end"), default=None)
    accounts = accounts_of(tables, last or UNDATED) if tables else None
    if accounts and books:
        books = books.spelled_as(accounts.rows["lender"])
    return _Tables(accounts, books, published, last, notes)


def _price_rise(inputs: Inputs, name: str | None, notes: list[Message]) -> pd.Series | None:
    if not name:
        return None
    prices = inputs.sources.series([name]).set_index("period")[name].dropna()
    if prices.empty:
        raise InputError("'{name}' has no values. Choose another series of prices.", name=name)
    per_year(prices.index)  # refuses daily data
    if is_index := inputs.sources.traits([name])[name].is_level(prices):
        notes.append(minor("Real growth takes '{name}' as a price index.", name=name))
    else:
        notes.append(minor("Real growth takes '{name}' as yearly inflation, in percent.", name=name))
        if inputs.sources.meaning(name).scale == "fraction":
            prices = 100 * prices
    return yearly_price_rise(prices, is_index)


def _with_npl(accounts: Accounts, of_balances: Accounts | None) -> Accounts:
    """Accounts that have no defaulted loans take their share from the balances."""
    if accounts.has("npl") or not accounts.has("loans") or of_balances is None:
        return accounts

    def keys(rows: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([rows["period"].dt.asfreq("M", "end"), rows["lender"]])

    shares = (of_balances.rows["npl"] / of_balances.rows["loans"]).set_axis(keys(of_balances.rows))
    npl = accounts.rows["loans"] * shares.reindex(keys(accounts.rows)).to_numpy()
    return Accounts(accounts.rows.assign(npl=npl), accounts.notes)


def _last_of(frames: list[pd.DataFrame], column: str, date: pd.Period) -> pd.Series:
    """Each lender's last value up to the date, from the first of the frames that has it."""
    found = pd.Series(dtype=object)
    for rows in (rows for rows in frames if column in rows):
        rows = rows[rows["period"].dt.asfreq("M", "end") <= date.asfreq("M", "end")].sort_values("period")
        found = found.combine_first(rows.groupby("lender")[column].last().astype(object))
    return found.drop(TOTAL, errors="ignore")


def _on_accounts(accounts: Accounts, books: LenderBooks | None) -> list[Message]:
    notes = list(accounts.notes)
    if any(accounts.has_one_date(role) for role in ("net_income", "provision_expense", "write_offs")):
        text = grave(
            "Warning: the accounts have flows for one date only, which are taken as a whole year's. If they cover "
            "fewer months, returns and the cost of risk are too low."
        )
        notes.append(text)
    if books is None and not accounts.has("loans"):
        notes.append(msg("The lenders' accounts have no loans. Add that column, or map it as 'loans'."))
    return notes


def _tables_for(inputs: Inputs, spec: LendersSpec) -> _Tables:
    return _tables(inputs, LendersSpec(pd=spec.pd))


@step(*DATED, "registry")
def indicators(inputs: Inputs, spec: LendersSpec) -> LendersResult:
    """The balances decide what they can, since default is defined on them."""
    tables = _tables_for(inputs, spec)
    notes = [*tables.notes, *(_on_accounts(tables.accounts, tables.books) if tables.accounts else [])]
    of_balances = as_accounts(tables.books, spec.pd.default) if tables.books and spec.pd else None
    both = [each for each in (tables.accounts and _with_npl(tables.accounts, of_balances), of_balances) if each]
    price_rise = _price_rise(inputs, spec.prices, notes) if both else None
    computed = {name: each for accounts in both for name, each in from_accounts(accounts, price_rise).items()}
    found = {name: computed[name] for name in STANDARD if name in computed}
    found |= {name if name not in STANDARD else f"{name} (file)": each for name, each in tables.published.items()}
    if not found:
        raise InputError(
            "The lenders' tables allow no ratio. Say which columns are the loans, the capital or the classes: on the "
            "Data page, or in a spec under [columns] and [pd]."
        )
    freq = max((each.by_lender.index for each in found.values()), key=per_year).freq
    periods = pd.concat(
        [each.by_lender.dropna(how="all").index.asfreq(freq, "end").to_series() for each in found.values()]
    )
    periods = (window(periods.to_frame("period"), spec.start, spec.end) if tables.last else periods.to_frame("period"))[
        "period"
    ]
    found = {name: each.dated(freq, periods.min(), periods.max()) for name, each in found.items()}
    labelled = [each.rows for each in both] + ([tables.books.by_class] if tables.books else [])
    labelled += [
        rows for source in inputs.sources.with_dates() if tables.published and (rows := by_lender(source)) is not None
    ]
    return LendersResult(
        spec=spec,
        indicators={name: each for name, each in found.items() if len(each.by_lender)},
        date=periods.max(),
        is_dated=tables.last is not None,
        types=_last_of(labelled, "lender_type", periods.max()),
        loans=_last_of([each.rows for each in reversed(both)], "loans", periods.max()).astype(float),
        earlier_notes=notes,
    )


def can_be_shocked(inputs: Inputs, result: LendersResult) -> bool:
    accounts = _tables_for(inputs, result.spec).accounts
    return accounts is not None and accounts.has("loans", "capital") and (accounts.has("rwa") or accounts.has("assets"))


def _at_the_date(inputs: Inputs, result: LendersResult) -> PdSpec | None:
    """The indicator's keys, up to the last period of its balances by the date."""
    if (spec := result.spec.pd) is None:
        return None
    with suppress(InputError):  # balances of one date have no rates
        return spec.model_copy(
            update={"end": str(own_rates(inputs, spec.model_copy(update={"end": str(result.date)})).rates.index[-1])}
        )
    return None


def sensitivities_of(inputs: Inputs, result: LendersResult) -> Sensitivities:
    accounts, notes, spec = _tables_for(inputs, result.spec).accounts, list[Message](), _at_the_date(inputs, result)
    assert accounts
    accounts, by_class, system_ratio = accounts.up_to(result.date), None, None
    if spec and spec.end:
        by_class = books_by_class(inputs, spec)
        system_ratio = starting_book(own_rates(inputs, spec), spec, parse_period(spec.end)).defaulted_share
    books = books_beside(accounts, by_class, accounts.dates.freq, notes)
    opening = opening_of(accounts, books, system_ratio, with_income=False)
    if not opening.has_capital:
        raise InputError("No lender has both capital and its base in the year to the date. Choose another date.")
    found = single_shocks(inputs, opening, books, spec or PdSpec(), result.spec)
    found.notes[:0] = [*cautions.on_the_accounts(opening, None), *cautions.on_leverage(opening), *notes, *opening.notes]
    return found


def can_be_backtested(inputs: Inputs, result: LendersResult) -> bool:
    return _tables_for(inputs, result.spec).accounts is not None and _at_the_date(inputs, result) is not None


def backtest_of(inputs: Inputs, result: LendersResult) -> pd.DataFrame:
    if not can_be_backtested(inputs, result):
        raise InputError("A backtest of the lenders needs about three years of their loans and defaulted loans.")
    indicator = _at_the_date(inputs, result)
    assert indicator
    return lender_backtest(inputs, indicator, result.spec)


def output(inputs: Inputs, spec: LendersSpec) -> Output:
    result = indicators(inputs, spec)
    tables, notes = result.tables(), result.notes
    if can_be_shocked(inputs, result):
        try:
            shocks = sensitivities_of(inputs, result)
            tables["sensitivities"], notes = shocks.table, [*notes, *shocks.notes]
        except InputError as error:
            notes.append(msg("There are no sensitivities. {problem}", problem=error.message))
    if spec.backtest:
        rows = backtest_of(inputs, result)
        tables, notes = tables | backtest.tables(rows), [*notes, *backtest.verdict(rows)]
    return Output(tables, notes)
