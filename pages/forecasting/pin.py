"""A pinned forecast. Its numbers are saved in the study with what they rested on, so nothing moves them afterwards."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from pydantic import BaseModel

from components.content import Remark
from components.exhibits import fan, line, where
from components.i18n import _, period_label, style
from components.views import basis
from components.views.forecasting.forecasts import Overlay
from components.views.forecasting.projection import Projection
from components.widgets import button, row
from components.words import name, word
from models.core.messages import InputError
from models.core.periods import frequency, parse_period
from models.core.specs import build
from models.forecasting import Conditions, VarResult, VarSpec
from pages.engine.screen import Screen, Setup
from pages.engine.viewers import FROM_LOANS
from pages.forecasting.shown import projection_of
from services.analyses.forecasting import var_forecast
from services.analyses.usage import columns_used, main_source
from services.datasets.treatment import Remedies, Scope
from services.exports.provenance import treatment_values
from services.jobs.queue import Pending

KEY = "pin"
SETTINGS_ONLY = "pinned"  # format 2 kept the spec under this key, and nothing else
MOST_PAST = 120  # periods
COLOUR = 2
QUANTILES = ["q05", "q16", "q50", "q84", "q95"]


class PinnedPath(BaseModel):
    """One variable in one kind of units. Each list runs over consecutive periods."""

    origin: str  # the period of the last value in `past`
    past: list[float | None]
    ahead: dict[str, list[float]]  # by quantile
    conditional: list[float] = []  # the median
    is_automatic: bool = False

    @property
    def projection(self) -> Projection:
        origin = parse_period(self.origin)
        past = pd.Series(self.past, pd.period_range(end=origin, periods=len(self.past)), dtype=float)
        ahead = pd.DataFrame(self.ahead)
        return Projection(past, ahead.assign(period=pd.period_range(origin + 1, periods=len(ahead))))


class Pin(BaseModel):
    """A stored format."""

    spec: VarSpec  # with the definition of default
    scope: Scope
    remedies: Remedies
    conditions: Conditions  # those that were applied
    data: list[str]  # the hashes of its tables, before scope and remedies
    publishers: list[str]
    original: dict[str, PinnedPath]  # by variable
    transformed: dict[str, PinnedPath]  # in the model's units


def controls(screen: Screen) -> None:
    is_pinned = screen.get(KEY) or screen.get(SETTINGS_ONLY)
    screen.on("unpin", lambda _argument: screen.update({}, forget=lambda key: key in (KEY, SETTINGS_ONLY)))
    screen.show(row(button(_("Pin this forecast"), "pin"), button(_("Unpin"), "unpin") if is_pinned else None))


def save(screen: Screen, setup: Setup, spec: VarSpec) -> None:
    try:
        stored = _pin_of(setup, spec).model_dump(mode="json")
    except Pending:
        raise InputError("This forecast is not ready yet. Pin it when it has been drawn.") from None
    is_from_loans = any(not each.synthetic and screen.datasets.grain(each) != "aggregate" for each in setup.datasets)
    screen.update({KEY: stored | {FROM_LOANS: is_from_loans}}, forget=lambda key: key == SETTINGS_ONLY)


def _pin_of(setup: Setup, spec: VarSpec) -> Pin:
    result, sources = var_forecast(setup.inputs, spec), setup.inputs.sources.all
    main, treatment = main_source(sources, spec), treatment_values(sources)
    meanings = [each.meanings.get(column) for each in sources for column in columns_used(each, spec)]
    path = partial(_path, setup, result)
    return Pin(
        spec=spec,
        scope=main.treatment.scope if main and main.treatment else Scope(),
        remedies=treatment.get("remedies", {}),
        conditions=result.conditions,
        data=_hashes(setup),
        publishers=list(dict.fromkeys(each.publisher for each in meanings if each and each.publisher)),
        original={each: path(each, original=True) for each in spec.variables},
        transformed={each: path(each, original=False) for each in spec.variables},
    )


def _hashes(setup: Setup) -> list[str]:
    return [(each.whole or each).hash for each in setup.inputs.sources.all]


def _path(setup: Setup, result: VarResult, variable: str, original: bool) -> PinnedPath:
    shown = projection_of(setup.inputs, result, variable, original)
    origin = shown.past.index[-1]
    past = shown.past.reindex(pd.period_range(shown.past.index[0], origin)).tail(MOST_PAST)
    conditional = result.conditional_original if original else result.conditional
    median = []
    if conditional is not None and result.conditions and not shown.is_automatic:
        rows = where(conditional, variable=variable)
        median = rows.loc[rows["period"] > origin, "q50"].tolist()
    return PinnedPath(
        origin=str(origin),
        past=[None if pd.isna(each) else each for each in past],
        ahead={each: shown.ahead[each].tolist() for each in QUANTILES},
        conditional=median,
        is_automatic=shown.is_automatic,
    )


def loaded(screen: Screen, setup: Setup) -> Pin | Remark | None:
    """The study's pin, or why it cannot be drawn."""
    try:
        if screen.get(KEY):
            return build(Pin, screen.get(KEY))
        if screen.get(SETTINGS_ONLY):
            return _pin_of(setup, build(VarSpec, screen.get(SETTINGS_ONLY)))
    except InputError:
        return Remark(_("The pinned forecast cannot be made from the present data and scope, so it is not drawn."))
    return None


def overlay(
    screen: Screen, setup: Setup, pin: Pin, variable: str, original: bool, now: Projection, past_periods: int
) -> Overlay | None:
    """The pin, to draw over `now`. None if it lacks this variable, in these units and at this frequency."""
    path = (pin.original if original else pin.transformed).get(variable)
    transforms = {spec.transform.get(variable, "level") for spec in (pin.spec, setup.spec)}
    if path is None or (not original and len(transforms) > 1):
        return None
    then = path.projection
    if then.ahead.empty or frequency(then.past.index) != frequency(now.past.index):
        return None
    scope, label = _scope_words(pin), _("Pinned forecast")
    if scope != screen.scope_words:
        label = _("Pinned forecast: {scope}", scope=scope or _("the whole system"))
    band, _median = fan(label, then.ahead, None, COLOUR, outer_only=True)
    marks = [band, line(label, then.ahead.set_index("period")["q50"], COLOUR, dashed=True)]
    past = then.past.tail(past_periods)
    if not past.round(9).equals(now.past.reindex(past.index).round(9)):
        marks.insert(0, line(_("{name}, observed", name=label), past, COLOUR, width=1.4))
    if path.conditional:
        conditional = pd.Series(path.conditional, then.ahead["period"])
        marks.append(line(_("{name}, conditional", name=label), conditional, COLOUR, width=1.4))
    return Overlay(marks, basis=" ".join(_described(screen, setup, pin, path)))


def _scope_words(pin: Pin) -> str:
    """A lender that has left the study's data has no code, so it is only counted."""
    codes, scope = style().codes, pin.scope
    if codes and not set(scope.lenders) <= set(codes.by_name):
        scope = scope.model_copy(update={"lenders": [_("Lenders: {count}", count=len(scope.lenders))]})
    return basis.scope_words(scope, pin.remedies.constant_lenders)


def _described(screen: Screen, setup: Setup, pin: Pin, path: PinnedPath) -> Iterator[str]:
    spec = pin.spec
    if not screen.get(KEY):
        yield _(
            "The pinned forecast was saved by an earlier Cartera, which kept only its settings, so it follows the "
            "present data, scope and remedies."
        )
    parts = [_scope_words(pin) or _("the whole system")]
    if spec.pd:
        parts.append(_("in default: {classes}", classes=[name(each) for each in spec.pd.default]))
    if path.is_automatic:
        parts.append(_("Automatic forecast"))
    else:
        parts.append(_("VAR({lags}), {method}", lags=spec.lags, method=word(spec.method)))
    parts.append(basis.dates_words(spec.start, None))
    remedies = pin.remedies
    if mended := [name(each) for each in remedies.splice | remedies.start | remedies.end]:
        parts.append(_("remedies for {names}", names=mended))
    if path.conditional:
        parts.append(basis.path_words(pin.conditions))
    words = "; ".join(filter(None, parts))
    yield _("Pinned forecast, on data up to {period}: {basis}.", period=period_label(path.origin), basis=words)
    if not set(pin.data) <= set(_hashes(setup)):
        yield _("It was made from other data, or from an earlier version of them.")
        if pin.publishers:
            yield _("Source: {names}; calculations with Cartera.", names=pin.publishers)
