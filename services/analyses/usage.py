"""Which files, columns and periods a spec's results rest on, and so which findings about the data touch them."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from models.core.messages import Message, msg
from models.core.periods import parse_period
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.lenders import LendersSpec
from models.losses import LossesSpec
from models.macro import MacroSpec
from models.stress import StressSpec
from services.analyses.classes import indicator_of
from services.analyses.indicator import balance_columns
from services.datasets.sources import DATED, Source, Sources
from services.reading.accounts import PERFORMING, columns_by_role
from services.reading.findings import Finding, about
from services.reading.roles import LOAN_LEVEL


class Touching(NamedTuple):
    source: Source
    finding: Finding  # with only the columns that are used


def _series(spec: Spec) -> list[str]:
    if isinstance(spec, StressSpec):
        return [*_series(spec.macro), *_series(spec.var)]
    if isinstance(spec, MacroSpec):
        return [spec.target, *spec.regressors]
    if isinstance(spec, VarSpec):
        return [*filter(None, [spec.target]), *spec.variables, *spec.exogenous, *spec.compare.values()]
    if isinstance(spec, LendersSpec):
        return [spec.prices] if spec.prices else []
    return [spec.growth] if isinstance(spec, LossesSpec) and spec.growth else []


def unused_files(sources: Sources, spec: Spec, exchange_rates: list[str]) -> list[Message]:
    """`exchange_rates` are the series that converted the data."""
    indicator = indicator_of(spec)
    used = sources.used_for([*_series(spec), *exchange_rates], balance_columns(indicator) if indicator else [])
    used += sources.of("scenario")
    if indicator or isinstance(spec, LossesSpec):
        used += sources.of("registry")
    if isinstance(spec, LossesSpec):
        used += sources.of("cohorts", "lenders")
    if isinstance(spec, StressSpec):
        used += sources.of("lenders")  # the stress test says which of them it cannot use
    if isinstance(spec, LendersSpec):
        used += [source for source in sources.of(*DATED) if "lender" in source.columns]
    return [_unused(source, spec) for source in sources.all if not any(source is each for each in used)]


def _unused(source: Source, spec: Spec) -> Message:
    if isinstance(spec, LossesSpec) and source.kind == "series":
        return msg(
            "'{name}' plays no part in this run. To count as lenders' accounts it needs `lender`, `capital`, and "
            "either `rwa` or both `loans` and `assets`.",
            name=source.name,
        )
    return msg("'{name}' plays no part in this run: it has none of the columns that the spec uses.", name=source.name)


def columns_used(source: Source, spec: Spec) -> list[str]:
    if source.kind in (*LOAN_LEVEL, "scenario"):
        return list(source.columns)
    if isinstance(spec, LendersSpec) and "lender" in source.columns:
        return list(source.columns)
    indicator = indicator_of(spec)
    used = source.columns_for([*_series(spec), *(balance_columns(indicator) if indicator else [])])
    roles = ["loans"] if indicator and PERFORMING in indicator.classes else []
    if isinstance(spec, StressSpec) and source.kind == "lenders":
        roles += ["loans", "npl", "provisions", "capital", "rwa", "pre_provision_income", "income"]
        roles += [] if "rwa" in (*source.columns, *columns_by_role(source.known or {})) else ["assets"]
    accounts = columns_by_role(source.known or {})
    return list(
        dict.fromkeys([*used, *(accounts.get(role, role) for role in roles if role in (*accounts, *source.columns))])
    )


def findings_for(sources: list[Source], spec: Spec) -> list[Touching]:
    """Those still open first. A scenario is meant to look like a break, so it has none."""
    found, main = [], main_source(sources, spec)
    for source in sources:
        used = [] if source.kind == "scenario" else columns_used(source, spec)
        if used and source.unmet and (source is main or source.kind not in ("series", "lenders")):
            found.append(Touching(source, _out_of_reach(source)))
        for finding in source.findings() if used else []:
            columns = tuple(name for name in finding.columns if name in used)
            if (columns or not finding.columns) and _is_within(finding, *_window(source, spec)):
                found.append(Touching(source, replace(finding, columns=columns)))
    return sorted(found, key=lambda each: each.finding.remedied)


def _out_of_reach(source: Source) -> Finding:
    text = msg(
        "The scope does not narrow '{file}', which has no column for: {labels}. All of its rows are used.",
        file=source.name,
        labels=list(source.unmet),
    )
    return about(text, "scope")


def main_source(sources: list[Source], spec: Spec) -> Source | None:
    """The one with the loans, or else with the first series that the spec names."""
    indicator = indicator_of(spec)
    if isinstance(spec, LendersSpec) and not indicator:
        return next((each for each in sources if "lender" in each.columns), None)
    names = indicator.classes if indicator else [] if isinstance(spec, LossesSpec) else _series(spec)[:1]
    having = [each for each in sources if each.kind in DATED and each.columns_for(names)]
    if indicator and PERFORMING in names:
        having.sort(key=lambda each: each.kind != "lenders")
    return next(iter([*having, *(each for each in sources if each.kind in LOAN_LEVEL)]), None)


def _window(source: Source, spec: Spec) -> tuple[str | None, str | None]:
    """The widest among the parts of the spec that use the source. None is no bound."""
    indicator = indicator_of(spec)
    if isinstance(spec, LossesSpec) and source.kind == "registry":  # a cohort is followed past its date
        return spec.start, spec.end and str(parse_period(spec.end).asfreq("M") + spec.horizon)
    parts: list[Spec] = [spec.macro, spec.var] if isinstance(spec, StressSpec) else [spec]
    parts = [part for part in parts if source.columns_for(_series(part))]
    if indicator and (source.kind == "registry" or source.columns_for(balance_columns(indicator))):
        parts.append(indicator)
    if isinstance(spec, StressSpec) and (spec.replay or spec.ready):  # the episode may lie outside the sample
        return None, None
    starts, ends = {part.start for part in parts or [spec]}, {part.end for part in parts or [spec]}
    return starts.pop() if len(starts) == 1 else None, ends.pop() if len(ends) == 1 else None


def _is_within(finding: Finding, start: str | None, end: str | None) -> bool:
    """A break, or a lender's entry or exit, touches a window only if the window holds both sides of it."""
    if not finding.periods or not (start or end):
        return True
    periods = pd.PeriodIndex([parse_period(period) for period in finding.periods])
    first = parse_period(start).asfreq(periods.freq, "start") if start else periods.min() - 1
    last = parse_period(end).asfreq(periods.freq, "end") if end else periods.max()
    inside = (periods >= first + int(finding.kind == "lenders")) & (periods <= last)
    return bool(inside.all() if finding.kind == "break" else inside.any())
