"""The tables that `cartera run` writes for each kind of spec, and the notes that go with them."""

from typing import Any

import pandas as pd

from models.core.messages import Message, msg
from models.core.specs import Spec
from models.forecasting import exploration as var_explore
from models.forecasting import structure as var_structure
from models.forecasting.forecasts import other_segment
from models.forecasting.spec import VarSpec
from models.indicator.spec import PdSpec
from models.losses import comparisons as loss_comparisons
from models.losses.spec import LossesSpec
from models.macro.spec import MacroSpec
from models.stress.spec import StressSpec
from services.analyses.runner import Analyses

Tables = dict[str, pd.DataFrame | None]


def tables_for(analyses: Analyses, spec: Spec) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    tables: Tables
    if isinstance(spec, PdSpec):
        rates, lenders = analyses.indicator(spec), analyses.by_lender(spec)
        tables, notes = {**rates.tables(), "by_lender": lenders.reset_index() if lenders.size else None}, rates.notes
    elif isinstance(spec, MacroSpec):
        tables, notes = {**analyses.macro(spec).tables()}, analyses.macro(spec).notes
    elif isinstance(spec, LossesSpec):
        tables, notes = _losses(analyses, spec)
    elif isinstance(spec, VarSpec):
        tables, notes = _var(analyses, spec)
    else:
        assert isinstance(spec, StressSpec)
        result = analyses.stress(spec)
        tables, notes = {**result.tables()}, result.notes
    if spec.transform and isinstance(spec, PdSpec | LossesSpec):
        notes = [*notes, msg("'transform' applies to macro series, so it has no effect on this analysis.")]
    return {name: table for name, table in tables.items() if table is not None}, notes


def _losses(analyses: Analyses, spec: LossesSpec) -> tuple[Tables, list[Message]]:
    result = analyses.losses(spec)
    return {
        "losses": result.losses,
        "funnel": result.simulation.funnel,
        "transitions": result.simulation.transitions,
        "by_lender_type": result.simulation.by_lender_type,
        "averages": loss_comparisons.averages(result),
        "through_the_cycle": loss_comparisons.through_the_cycle(result),
        "normality": loss_comparisons.normality(result),
        "segment_tests": loss_comparisons.segment_tests(result),
        "against_growth": analyses.against_growth(spec) if spec.growth else None,
        **analyses.loss_detail(spec).tables(),
    }, result.notes


def _var(analyses: Analyses, spec: VarSpec) -> tuple[Tables, list[Message]]:
    result = analyses.forecast(spec)
    model, data, notes = result.model, result.model.sample.data, result.notes
    responses, shares = var_structure.impulse_responses(model)
    tables: Tables = {
        "coefficients": result.coefficients,
        "forecast": result.forecast,
        "forecast_original": result.forecast_original,
        "conditional": result.conditional,
        "conditional_original": result.conditional_original,
        "tests": result.tests,
        "fitted": result.fitted,
        "roots": pd.DataFrame({"modulus": result.roots}),
        "descriptive": var_explore.describe(data),
        "correlations": data.corr().rename_axis("variable").reset_index(allow_duplicates=True),
        "unit_roots": var_explore.unit_roots(data),
        "lag_order": var_structure.lag_order(model),
        "granger": var_structure.granger(model),
        "impulse_responses": responses,
        "variance_decomposition": shares,
        "tuning": model.tuning.surface if model.tuning else None,
    }
    if result.convergence:
        checked = vars(result.convergence) | {
            "settled": result.convergence.settled,
            "explosive_share": model.explosive_share,
        }
        tables |= {"convergence": analyses.diagnostics(spec), "sampler": pd.DataFrame([checked])}
    if spec.compare:
        tables["forecast_compared"] = analyses.forecast(other_segment(spec)).forecast_original
    if spec.backtest:
        evaluation = analyses.evaluation(spec)
        tables, notes = {**tables, **evaluation.tables()}, notes + evaluation.notes
    return tables, notes


KINDS: dict[str, type[Spec]] = {
    "pd": PdSpec,
    "macro": MacroSpec,
    "losses": LossesSpec,
    "var": VarSpec,
    "stress": StressSpec,
}


def kind_of(spec: Spec) -> str:
    return next(kind for kind, model in KINDS.items() if type(spec) is model)


def spec_values(spec: Spec) -> dict[str, Any]:
    """Every setting, so that a later change of a default cannot change the result."""
    return {"kind": kind_of(spec), **spec.model_dump(exclude_none=True)}
