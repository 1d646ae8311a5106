"""Loss distributions, on a registry or a cohort table."""

import pandas as pd

from models import losses
from models.core.messages import InputError
from models.core.periods import window
from models.losses import Cohorts, Detail, LossesResult, LossesSpec, Simulation, comparisons
from models.losses.sizes import group_sizes, transition_sizes
from services.analyses.runner import Inputs, Output, present, step, without
from services.reading.roles import LOAN_LEVEL

_COHORT_KEYS = {"start", "end", "horizon", "scale", "default_from", "default_rule", "cohorts"}
_KEYS_AFTER_SIMULATION = ("confidence", "correlation", "growth", "detail_period", "show_ids")


@step(*LOAN_LEVEL)
def _build_cohorts(inputs: Inputs, spec: LossesSpec) -> Cohorts:
    sources = inputs.sources
    if sources.of("registry") and sources.of("cohorts"):
        raise InputError("The data hold both a registry and a cohort table. Use one or the other.")
    if sources.of("registry"):
        return losses.build_cohorts(sources.records("registry"), spec)
    if not sources.of("cohorts"):
        raise InputError(
            "Losses need a cohort table (period, exposure, default) or a registry (loan_id, period, balance, and "
            "rating or days_past_due). Add one, or map its columns to these names."
        )
    return Cohorts(window(sources.records("cohorts"), spec.start, spec.end))


def _cohorts(inputs: Inputs, spec: LossesSpec) -> Cohorts:
    return _build_cohorts(inputs, LossesSpec(**spec.model_dump(include=_COHORT_KEYS)))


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


@step("registry")
def _transition_sizes(inputs: Inputs, spec: LossesSpec) -> pd.Series:
    funnel = _cohorts(inputs, spec).funnel
    assert funnel is not None
    return transition_sizes(inputs.sources.records("registry"), funnel["period"].unique(), spec)


def transition_counts(inputs: Inputs, spec: LossesSpec) -> pd.Series:
    return _transition_sizes(inputs, LossesSpec(**spec.model_dump(include=_COHORT_KEYS)))


def against_growth(inputs: Inputs, result: LossesResult) -> pd.DataFrame:
    spec = result.spec
    assert spec.growth
    from_registry = bool(inputs.sources.of("registry"))
    return comparisons.against_growth(result, inputs.sources.series([spec.growth]), spec.growth, from_registry)


def output(inputs: Inputs, spec: LossesSpec) -> Output:
    result = loss_distributions(inputs, spec)
    tables = {
        "losses": result.losses,
        "funnel": result.simulation.funnel,
        "transitions": result.simulation.transitions,
        "by_lender_type": result.simulation.by_lender_type,
        "averages": comparisons.averages(result),
        "through_the_cycle": comparisons.through_the_cycle(result),
        "normality": comparisons.normality(result),
        "segment_tests": comparisons.segment_tests(result),
        "against_growth": against_growth(inputs, result) if spec.growth else None,
        **loss_detail(inputs, spec).tables(),
    }
    return Output(present(tables), result.notes)
