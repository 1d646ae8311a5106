"""What a result rests on, in words: its scope, its definitions, its horizon and scenario, and its sources."""

import re
from collections.abc import Iterator

from components.i18n import _, number, percent, period_label, readable
from components.words import lender_name, name, word
from models.core.messages import some
from models.core.specs import Spec
from models.forecasting import Conditions, VarSpec
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.losses import LossesSpec
from models.losses.thresholds import thresholds
from models.stress import StressSpec
from services.analyses.classes import indicator_of
from services.analyses.usage import columns_used, main_source
from services.datasets.sources import Source
from services.datasets.treatment import Scope

FILE_ENDING = re.compile(r"\.[A-Za-z]\w{1,6}(?=( \(\+?\d+\))?$)")


def _listed(labels: list[str], most: int = 8) -> str:
    return ", ".join(some(map(name, labels), most))


def scope_words(scope: Scope, constant: bool = False) -> str:
    """Empty for the whole system."""
    parts = [
        ", ".join(some(map(lender_name, scope.lenders), 8)),
        *(name(each) for each in (scope.lender_type, scope.segment, scope.currency) if each),
    ]
    if constant:
        parts.append(_("lenders that report throughout"))
    return "; ".join(filter(None, parts))


def _of_source(source: Source | None, own: Spec | None = None, across: str = "") -> str:
    """`own` is the part of a spec that has filters of its own."""
    treatment = source.treatment if source else None
    filters = own.model_dump(include=set(Scope.model_fields), exclude_defaults=True) if own else {}
    scope = (treatment.scope if treatment else Scope()).model_copy(update=filters)
    scope = scope.among(tuple(column for column in scope.by_column if column != across))
    constant = bool(treatment and treatment.remedies.constant_lenders) or (isinstance(own, PdSpec) and own.balanced)
    return scope_words(scope, constant)


def scope_of(sources: list[Source], spec: Spec, across: str = "") -> str:
    """That of the loans, or of the first series; and of any other table that is narrowed in another way. `across` is
    a column whose groups are being compared, so that the scope does not narrow it."""
    main = main_source(sources, spec)
    parts = [whole := _of_source(main, indicator_of(spec) or spec, across)]
    for source in sources:
        if (
            source is not main
            and (own := _of_source(source, across=across)) not in ("", whole)
            and columns_used(source, spec)
        ):
            parts.append(_("{scope}, in '{file}'", scope=own, file=source.name))
    return "; ".join(filter(None, parts))


def dates_words(start: str | None, end: str | None) -> str:
    if start and end:
        return f"{period_label(start)} – {period_label(end)}"
    if start:
        return _("from {period}", period=period_label(start))
    return _("up to {period}", period=period_label(end)) if end else ""


def span_words(periods: int, frequency: str) -> str:
    if frequency == "M":
        return _("{count} months", count=periods) if periods > 1 else _("one month")
    if frequency == "Q":
        return _("{count} quarters", count=periods) if periods > 1 else _("one quarter")
    return _("{count} years", count=periods) if periods > 1 else _("one year")


def _of_indicator(spec: PdSpec) -> Iterator[str]:
    yield _("Default: {classes}.", classes=_listed(spec.default))
    rates = {
        "fixed": _(
            "{rate} a period", rate=percent(spec.exit_rate, 0 if round(100 * spec.exit_rate, 6) % 1 == 0 else 1)
        ),
        "registry": _("measured from the registry"),
        "write_offs": _("from write-offs"),
        "column": name(spec.exit_rate_column),
    }
    yield _("Exit rate: {rate}.", rate=rates[spec.exit_rate_from])


def threshold_words(by_segment: dict[str, int | str]) -> str:
    def one(first: int | str) -> str:
        return (
            _("from {days} days past due", days=first) if isinstance(first, int) else _("from {rating}", rating=first)
        )

    if len(distinct := dict.fromkeys(by_segment.values())) == 1:
        return one(next(iter(distinct)))
    groups = {first: [segment for segment in by_segment if by_segment[segment] == first] for first in distinct}
    return "; ".join(f"{one(first)} ({_listed(segments, 4)})" for first, segments in groups.items())


def _of_losses(spec: LossesSpec, main: Source | None) -> Iterator[str]:
    if main is None or main.kind != "registry":
        yield _("Default: as the file marks it.")
    else:
        is_stated = isinstance(spec.default_from, dict) and main.workspace  # a page names every segment
        first = spec.default_from if is_stated else thresholds(main.outline(), spec).by_segment
        assert isinstance(first, dict)
        yield _("Default: {classes}.", classes=threshold_words(first))
        if spec.debtor_rating == "worst":
            yield _("Each debtor at their worst rating.")
        span = span_words(spec.horizon, "M")
        if spec.default_rule == "ever":
            yield _("Horizon: {span}, in default at any time.", span=span)
        else:
            yield _("Horizon: {span}, in default at its end.", span=span)
    given = set(spec.lgd.values()) if isinstance(spec.lgd, dict) else {spec.lgd}
    if main and "lgd" in main.columns:
        yield _("LGD: each loan's own.")
    elif main and "collateral" in main.columns:
        yield _("LGD: by collateral.")
    elif len(given) == 1 and (lgd := given.pop()) is not None:
        yield _("LGD: {lgd}.", lgd=percent(lgd, 0))
    else:
        yield _("LGD: by segment.")


def scenario_words(spec: StressSpec, sources: list[Source]) -> str:
    parts = [readable(FILE_ENDING.sub("", source.name)) for source in sources if source.kind == "scenario"]
    if spec.replay:
        parts.append(_("replay of the episode from {period}", period=period_label(spec.replay)))
    if spec.ready:
        parts.append(word(f"worst_{spec.ready}").lower())
    if spec.default_multiple:
        parts.append(_("default rate ×{value}", value=number(spec.default_multiple, "2")))
    if spec.worst_year:
        parts.append(word("worst_year").lower())
    for variable, level in spec.tail.items():
        parts.append(_("'{name}' at its percentile {level:g}", name=name(variable), level=100 * level))
    for shock in spec.shocks:
        last = min(shock.start + shock.length - 1, spec.horizon)
        values = {"name": name(shock.variable), "size": shock.size, "first": shock.start, "last": last}
        parts.append(_("'{name}' {size:+g} in periods {first} to {last}", **values))
    if stated := [variable for variable, path in spec.conditions.items() if path]:
        parts.append(_("a stated path for {names}", names=_listed(stated)))
    if parts and spec.severity != 1:
        parts.append(_("severity ×{value}", value=number(spec.severity, "2")))
    return ", ".join(parts) or _("none")


def path_words(conditions: Conditions) -> str:
    """The series that a forecast's conditions set, each with its first and last period."""
    paths = [
        f"{name(variable)} ({' – '.join(map(period_label, dict.fromkeys([min(path), max(path)])))})"
        for variable, path in conditions.items()
    ]
    return _("a stated path for {names}", names=", ".join(some(paths, 8)))


def basis(sources: list[Source], spec: Spec, with_scenario: bool = True, across: str = "") -> str:
    """A forecast's conditions are not among these: they shape only some of its exhibits, which then add them."""
    main, parts = main_source(sources, spec), []
    indicator = indicator_of(spec)
    if scope := scope_of(sources, spec, across):
        parts.append(_("Scope: {scope}.", scope=scope))
    windows = [
        spec,
        *([indicator] if indicator else []),
        *([spec.macro, spec.var] if isinstance(spec, StressSpec) else []),
    ]
    if dates := "; ".join(dict.fromkeys(filter(None, (dates_words(each.start, each.end) for each in windows)))):
        parts.append(_("Dates: {dates}.", dates=dates))
    if indicator:
        parts += list(_of_indicator(indicator))[
            : 1 if isinstance(spec, VarSpec | LendersSpec) else None
        ]  # a share needs no exit rate
    if isinstance(spec, LossesSpec):
        parts += _of_losses(spec, main)
    if isinstance(spec, StressSpec):
        parts.append(_("LGD: {lgd}.", lgd=percent(spec.lgd, 0)))
        if spec.capital.downturn_lgd is not None:
            parts.append(_("In the scenario: {lgd}.", lgd=percent(spec.capital.lgd_at(spec.lgd, spec.severity), 0)))
    if isinstance(spec, StressSpec | VarSpec) and main:
        parts.append(_("Horizon: {span}.", span=span_words(spec.horizon, main.frequency)))
    if isinstance(spec, StressSpec) and with_scenario:
        parts.append(_("Scenario: {scenario}.", scenario=scenario_words(spec, sources)))
    return " ".join(parts)


def source_line(sources: list[Source], spec: Spec | None, names_files: bool = True) -> str:
    """A dataset's name stands in for an unknown publisher, except in a report, whose annex lists the data."""
    own = [source for source in sources if not source.synthetic]
    names = [each for source in own for each in source.publishers(columns_used(source, spec) if spec else [])]
    if not names_files:
        names = [each for each in names if each not in {source.name for source in own}]
    if len(own) < len(sources):
        names.append(_("synthetic demo data"))
    if own and not names:
        return _("Source: own calculations with Cartera.")
    return _("Source: {names}; calculations with Cartera.", names=list(dict.fromkeys(names))) if names else ""
