"""Loss distributions, on a registry or a cohort table."""

import pandas as pd

from models import losses
from models.core.messages import InputError, Message, msg
from models.core.periods import window
from models.losses import Cohorts, Detail, LossesResult, LossesSpec, RegistryCohorts, Simulation, comparisons
from models.losses.book import BookResult, whole_book
from models.losses.book.capital import with_capital
from models.losses.sizes import group_sizes
from models.losses.vintages import vintages
from models.portfolio.accounts import accounts_of
from services.analyses.runner import Inputs, Output, present, step, without
from services.reading.roles import LOAN_LEVEL

_COHORT_KEYS = {"start", "end", "horizon", "scale", "default_from", "default_rule", "cohorts", "debtor_rating"}
_KEYS_AFTER_SIMULATION = ("confidence", "correlation", "growth", "detail_period", "show_ids", "together")


def _cohorts(inputs: Inputs, spec: LossesSpec) -> Cohorts:
    sources = inputs.sources
    if sources.of("registry") and sources.of("cohorts"):
        raise InputError("The data hold both a registry and a cohort table. Use one or the other.")
    if sources.of("registry"):
        return RegistryCohorts(sources.registry(), spec)
    if not sources.of("cohorts"):
        raise InputError(
            "Losses need a cohort table (period, exposure, default) or a registry (loan_id, period, balance, and "
            "rating or days_past_due). Add one, or map its columns to these names."
        )
    return Cohorts(window(sources.cohorts(), spec.start, spec.end))


@step(*LOAN_LEVEL, long=True)
def _simulation(inputs: Inputs, spec: LossesSpec) -> Simulation:
    return losses.simulate(_cohorts(inputs, spec), spec)


@step(*LOAN_LEVEL)
def loss_distributions(inputs: Inputs, spec: LossesSpec) -> LossesResult:
    return losses.summarise(_simulation(inputs, without(spec, *_KEYS_AFTER_SIMULATION)), spec)


@step(*LOAN_LEVEL, long=True)
def loss_detail(inputs: Inputs, spec: LossesSpec) -> Detail:
    return losses.detail(_cohorts(inputs, spec), loss_distributions(inputs, spec))


@step(*LOAN_LEVEL)
def _group_sizes(inputs: Inputs, spec: LossesSpec) -> pd.DataFrame:
    return group_sizes(_cohorts(inputs, spec), spec)


def loan_counts(inputs: Inputs, spec: LossesSpec, detail_period: str | None = None) -> pd.DataFrame:
    keys = {*_COHORT_KEYS, "lenders", "lender_type", "lgd", "collateral_lgd"}
    return _group_sizes(inputs, LossesSpec(**spec.model_dump(include=keys), detail_period=detail_period))


@step(*LOAN_LEVEL, long=True)
def _book(inputs: Inputs, spec: LossesSpec) -> BookResult:
    return whole_book(_cohorts(inputs, spec), _simulation(inputs, without(spec, *_KEYS_AFTER_SIMULATION)), spec)


def book_of(inputs: Inputs, spec: LossesSpec) -> BookResult:
    return _book(inputs, without(spec, "growth", "detail_period"))


def against_capital(inputs: Inputs, book: BookResult) -> tuple[pd.DataFrame, list[Message]]:
    """The book's lenders; with accounts, also their `capital` in the registry's unit, and VaR over it."""
    assert book.lenders is not None
    usable = [table for source, table in inputs.sources.accounts() if "capital" in table and not source.unmet]
    if not usable:
        return book.lenders, []
    return with_capital(book.lenders, accounts_of(usable, book.date), book.date)


@step("registry", long=True)
def _vintages(inputs: Inputs, spec: LossesSpec) -> tuple[pd.DataFrame, list[Message]]:
    return vintages(RegistryCohorts(inputs.sources.registry(), spec), spec)


def has_vintages(inputs: Inputs) -> bool:
    return any("origination" in source.columns for source in inputs.sources.of("registry"))


def vintages_of(inputs: Inputs, spec: LossesSpec) -> tuple[pd.DataFrame, list[Message]]:
    return _vintages(inputs, LossesSpec(**spec.model_dump(include={*_COHORT_KEYS, "lenders", "lender_type"})))


def against_growth(inputs: Inputs, result: LossesResult) -> pd.DataFrame:
    spec = result.spec
    assert spec.growth
    from_registry = bool(inputs.sources.of("registry"))
    return comparisons.against_growth(result, inputs.sources.series([spec.growth]), spec.growth, from_registry)


def output(inputs: Inputs, spec: LossesSpec) -> Output:
    result = loss_distributions(inputs, spec)
    transitions, notes = result.simulation.transitions, list(result.notes)
    tables = {
        "losses": result.losses,
        "funnel": result.simulation.funnel,
        "transitions": transitions if transitions is None else transitions.drop(columns="most_loans"),
        "by_lender_type": result.simulation.by_lender_type,
        "averages": comparisons.averages(result),
        "through_the_cycle": comparisons.through_the_cycle(result),
        "normality": comparisons.normality(result),
        "segment_tests": comparisons.segment_tests(result),
        "against_growth": against_growth(inputs, result) if spec.growth else None,
        **loss_detail(inputs, spec).tables(),
    }
    try:
        tables |= _book_tables(inputs, spec, notes)
    except InputError as error:  # the past cohorts do not rest on the last report
        notes.append(msg("There is no distribution of the whole book. {problem}", problem=error.message))
    try:
        if has_vintages(inputs):
            tables["vintages"], own = vintages_of(inputs, spec)
            notes += own
    except InputError as error:
        notes.append(error.message)
    return Output(present(tables), notes)


def _book_tables(inputs: Inputs, spec: LossesSpec, notes: list[Message]) -> dict[str, pd.DataFrame | None]:
    book = book_of(inputs, spec)
    lenders, own = (None, []) if book.lenders is None else against_capital(inputs, book)
    notes += [*book.notes, *own]
    return {
        "book": book.book,
        "book_pd": book.chances,
        "book_correlations": book.correlations,
        "book_contributions": book.contributions,
        "book_lenders": lenders,
    }
