"""The series that a study can forecast, and those that the page starts with."""

from typing import NamedTuple

from models.forecasting import VarSpec
from models.indicator import PdSpec
from pages import indicator
from pages.engine.screen import Screen
from pages.parts import data
from services.analyses.choosing import candidates
from services.analyses.forecasting import sound_series
from services.analyses.var_series import SHARE, is_share
from services.datasets.record import Dataset
from services.reading.roles import matching
from services.reading.vocabulary import DELINQUENCY

MOST_SUGGESTED = 6


class Offer(NamedTuple):
    datasets: list[Dataset]
    columns: dict[str, list[Dataset]]  # each series, and the datasets that have it
    first: list[str]
    suggests: bool  # transforms and priors. The demo and studies from version 0.1.0 start with every series in levels


def offer(screen: Screen) -> Offer:
    datasets, columns = data.series_of(screen, balances_will_do=True)
    ordered = list(dict.fromkeys([*matching(columns, DELINQUENCY)[:1], *columns]))
    shares = _shares(screen)
    columns = shares | columns
    if datasets[0].synthetic:
        return Offer(datasets, columns, [column for column in ordered if column != "npl_private"][:6], suggests=False)
    if screen.get("in_levels"):
        return Offer(datasets, columns, ordered[:4], suggests=False)
    of_series = [name for name in ordered if columns[name][0].kind == "series"]
    target = [*matching(of_series, DELINQUENCY), *shares, *matching(ordered, DELINQUENCY)][:1]
    frequency = columns[target[0]][0].profile.frequency if target else datasets[0].profile.frequency
    fitting = [name for name in of_series if name not in target and columns[name][0].profile.frequency == frequency]
    by_measure = candidates(screen.inputs(datasets).sources).values()
    measured = [next((name for name in names if name in fitting), "") for names in by_measure]
    others = list(filter(None, measured)) or fitting[: 4 - len(target)]
    if others and frequency != "D":
        others = sound_series(screen.inputs(data.having(columns, others)), VarSpec(variables=others))
    return Offer(datasets, columns, [*target, *others][:MOST_SUGGESTED] or ordered[:4], suggests=True)


def _shares(screen: Screen) -> dict[str, list[Dataset]]:
    """The share in default of the study's balances, and of each type of lender within the scope."""
    assert screen.treatment
    found: dict[str, list[Dataset]] = {}
    for balances in data.lineup(screen)["balances"]:
        if balances.kind == "registry" or (screen.viewer and screen.viewer.is_guarded(balances)):
            continue
        if all(balances.class_split) or screen.values.get("definitions/default"):
            kinds = [] if screen.treatment.scope.lender_type else balances.profile.labels.get("lender_type", [])
            found = {name: [balances] for name in (SHARE, *(f"{SHARE} - {kind}" for kind in kinds))}
    return found


def classes_for(screen: Screen, names: list[str]) -> PdSpec | None:
    """The study's definition of default, if any of these series needs it."""
    if not any(map(is_share, names)) or not _shares(screen):
        return None
    with screen.quietly():
        spec = indicator.model(screen).spec
    return PdSpec(performing=spec.performing, default=spec.default, total=spec.total)
