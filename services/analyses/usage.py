"""Which of a spec's files play no part in its results."""

from models.core.messages import Message, msg
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.losses import LossesSpec
from models.macro import MacroSpec
from models.stress import StressSpec
from services.analyses.classes import indicator_of
from services.analyses.indicator import balance_columns
from services.datasets.sources import Sources


def _series(spec: Spec) -> list[str]:
    if isinstance(spec, StressSpec):
        return [*_series(spec.macro), *_series(spec.var)]
    if isinstance(spec, MacroSpec):
        return [spec.target, *spec.regressors]
    if isinstance(spec, VarSpec):
        return [*spec.variables, *spec.exogenous, *spec.compare.values()]
    return [spec.growth] if isinstance(spec, LossesSpec) and spec.growth else []


def unused_files(sources: Sources, spec: Spec, exchange_rates: list[str]) -> list[Message]:
    """`exchange_rates` are the series that converted the data."""
    indicator = indicator_of(spec)
    used = sources.used_for([*_series(spec), *exchange_rates], balance_columns(indicator) if indicator else [])
    used += sources.of("scenario")
    if indicator or isinstance(spec, LossesSpec):
        used += sources.of("registry")
    if isinstance(spec, LossesSpec):
        used += sources.of("cohorts")
    if isinstance(spec, StressSpec):
        used += sources.of("lenders")  # the stress test says which of them it cannot use
    return [
        msg("'{name}' plays no part in this run: it has none of the columns that the spec uses.", name=source.name)
        for source in sources.all
        if not any(source is each for each in used)
    ]
