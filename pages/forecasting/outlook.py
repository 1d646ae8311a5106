"""The year-ahead forecast of bad loans that the Overview and the chapter show."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from models.core.messages import InputError
from models.core.periods import per_year
from pages.engine.screen import Screen, Setup
from pages.forecasting.controls import model
from services.analyses.automatic_forecast import automatic_spec
from services.analyses.var_series import SHARE, is_share, series_traits, var_table
from services.workspaces.studies import part_of


def a_year_ahead(screen: Screen) -> Setup:
    """The automatic forecast of the first measure of bad loans among the Forecasts page's variables. If they have
    none, or give no model, it is that of the page as it starts. Data with no such measure give their first series."""
    own = None
    with suppress(InputError):
        own = model(screen)
    if own is None or not _of_bad_loans(own):
        with _without_its_settings(screen):
            usual = model(screen)
        own = usual if own is None or _of_bad_loans(usual) else own
    assert screen.treatment
    target = next(iter([*_of_bad_loans(own), *own.spec.variables]))
    latest = own.spec.model_copy(update={"end": screen.treatment.end})  # the page's own may be an earlier origin
    return replace(own, spec=automatic_spec(latest, target, per_year(var_table(own.inputs, latest)["period"])))


def _of_bad_loans(setup: Setup) -> list[str]:
    """The variables that measure them, but not for one type of lender alone."""
    traits = series_traits(setup.inputs, setup.spec)
    whole = [each for each in setup.spec.variables if each == SHARE or not is_share(each)]
    return [each for each in whole if traits[each].is_delinquency]


@contextmanager
def _without_its_settings(screen: Screen) -> Iterator[None]:
    values = screen.values
    screen.values = {key: value for key, value in values.items() if part_of(key) != "forecasts"}
    try:
        yield
    finally:
        screen.values = values
