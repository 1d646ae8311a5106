"""The three models that the Stress test page joins: the study's own, or ones chosen from the data."""

from typing import Any, NamedTuple

from components.i18n import _
from components.widgets import button
from components.words import name
from models.core.specs import build
from models.stress import StressResult, StressSpec
from models.stress.choice import SIGNS
from pages import forecasting, indicator, macro
from pages.engine.screen import Screen, Setup
from pages.parts import data
from services.analyses.automatic_stress import with_models
from services.datasets.record import Dataset


class Models(NamedTuple):
    values: dict[str, Any]  # the spec's keys for them; without `macro` and `var` if those are to be chosen
    rates: Setup
    series: list[Dataset]


def _starts_automatic(screen: Screen) -> bool:
    """Not the demo, nor a study whose macro model has been set, nor one whose series are not known for anything."""
    roles = data.lineup(screen)
    series = [each for each in roles["series"] if each.profile.frequency == roles["balances"][0].profile.frequency]
    known = [each.measures in SIGNS for dataset in series for each in (dataset.meanings or {}).values()]
    return any(known) and not series[0].synthetic and not screen.values.get("macro/regressors")


def models(screen: Screen) -> Models:
    assert screen.treatment
    with screen.nested(_("The default rate")):
        rates = indicator.model(screen)
    screen.section(_("From the economy to default"))
    ways = {"automatic": _("Automatic"), "own": _("My own")}
    way = screen.choice("models", _("Macro model and VAR"), ways, "automatic" if _starts_automatic(screen) else "own")
    screen.part()
    if way == "automatic":
        series, _columns = data.series_of(screen)
        values = {"pd": rates.spec, "start": screen.treatment.start, "end": screen.treatment.end}
        chosen = with_models(screen.inputs([*rates.datasets, *series]), build(StressSpec, values))
        screen.hint(_("It weighs models of: {names}.", names=[name(each) for each in chosen.macro.regressors]))
        question = _("This replaces the study's settings on the Macro model and Forecasts pages. Go on?")
        screen.show(button(_("Take it over as my own"), "take_over", confirm=question))
        return Models(values, rates, series)
    with screen.nested(_("Macro model")):
        effects = macro.on_the_default_rate(screen)
    with screen.nested(_("The economy's VAR")):
        economy = forecasting.model(screen, needed=effects)
    values = {"pd": rates.spec, "macro": effects.spec, "var": economy.spec, "seed": economy.spec.seed}
    return Models(values, rates, [*effects.datasets, *economy.datasets])


def take_over(screen: Screen, result: StressResult) -> None:
    """One model in place of the average: the regressors that the data support, or else the likeliest one."""
    if not result.averaging:
        return
    table, equation, var = result.averaging.table, result.spec.macro, result.spec.var
    regressors = list(result.averaging.supported) or [table["regressor"][table["chance_included"].idxmax()]]
    of_macro = {"target": "@default_rate", "regressors": regressors, "pandemic": equation.pandemic}
    for each in regressors:
        of_macro[f"lag:{each}"], of_macro[f"transform:{each}"] = equation.regressors[each], equation.transform[each]
        of_macro[f"sign:{each}"] = equation.signs.get(each, "?")
    of_var = {"variables": var.variables, "seasonal": var.seasonal, "pandemic": var.pandemic}
    assert isinstance(var.prior_mean, dict)
    for each in var.variables:
        of_var[f"transform:{each}"], of_var[f"prior_mean:{each}"] = var.transform[each], var.prior_mean[each]
    kept = {key: value for key, value in screen.values.items() if not key.startswith(("macro/", "forecasts/"))}
    shared = {"data": screen.get("data")} if screen.get("data") else {}
    for part, settings in (("macro", of_macro), ("forecasts", of_var)):
        kept |= {f"{part}/{key}": value for key, value in (settings | shared).items()}
    way = screen.shown[screen.full("scenario:way")]
    screen.replace(kept | {"stress/models": "own", "stress/lag_form": "index", "stress/scenario:way": way})
