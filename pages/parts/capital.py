"""The study's assumptions on capital, which the Stress test and Lenders pages share."""

from typing import Any

from components.i18n import _
from models.core.messages import Message, msg
from models.stress.solvency.spec import BY_ASSETS, BY_RWA, CapitalSpec, SensitivitySpec
from pages.engine.screen import Screen
from pages.parts import data, definitions
from services.datasets.record import Dataset

PART = "capital"
PUBLISHED_LGD = 0.45
USUAL, USUAL_SHOCKS = CapitalSpec(), SensitivitySpec()
# The settings of `in_the_scenario`, as they stand until they are set
SCENARIO_KEYS = {f"{PART}/downturn_lgd": "", f"{PART}/income_haircut": 0}


def lacking(screen: Screen, dataset: Dataset) -> list[str]:
    """The scope's labels that are not in its column for them."""
    assert screen.treatment
    labels, scope = dataset.profile.labels, screen.treatment.scope.by_column
    return [each for column in labels for each in scope.get(column, []) if each not in labels[column]]


def accounts(screen: Screen, notes: list[Message]) -> list[Dataset]:
    """The study's lenders' accounts, but for any that spell the scope's labels another way."""
    found = []
    for dataset in data.taken(screen, data.held(screen, "lenders")):
        if names := lacking(screen, dataset):
            text = msg("'{name}' has no rows of {names}, so no capital is stressed.", name=dataset.name, names=names)
            notes.append(text)
        else:
            found.append(dataset)
    return found


def lgd(screen: Screen) -> float:
    given = definitions.lgd(screen)
    return PUBLISHED_LGD if given is None else given


def _percent(
    screen: Screen, spec: CapitalSpec | SensitivitySpec, key: str, label: str, help: str = ""
) -> dict[str, Any]:
    return {key: screen.percent(key, label, getattr(spec, key), help=help)}


def at_the_start(screen: Screen, is_leverage: bool) -> dict[str, Any]:
    """The keys `minimum_capital` and `capital`, as far as they concern today's balance sheet."""
    usual, prefix = (BY_ASSETS, "leverage:") if is_leverage else (BY_RWA, "")
    with screen.within(PART):
        screen.section(_("Capital"), open=False)
        minimum = screen.percent(f"{prefix}minimum", _("Minimum, %"), usual.minimum)
        keys = {"buffer": screen.percent(f"{prefix}buffer", _("Buffer above it, %"), usual.buffer)}
        screen.side_by_side()
        screen.hint(
            _("Of total assets, since the accounts have no risk-weighted assets.")
            if is_leverage
            else _("Of risk-weighted assets.")
        )
        keys |= _percent(screen, USUAL, "general_provision", _("General provision, %"), _("Of performing loans."))
        help_text = _("Provisions beyond those required then count as capital.")
        keys["release_surplus"] = screen.switch("release_surplus", _("Release surplus provisions"), help=help_text)
    return {"minimum_capital": minimum, "capital": keys}


def in_the_scenario(screen: Screen) -> dict[str, Any]:
    """The keys of `capital` that leave the baseline as it is. They are saved with a scenario."""
    with screen.within(PART):
        downturn_lgd = screen.percent("downturn_lgd", _("LGD in the scenario, %"), None, empty=_("The usual one"))
        keys = _percent(screen, USUAL, "income_haircut", _("Haircut on income in the scenario, %"))
    return keys | {"downturn_lgd": downturn_lgd}


def over_the_horizon(screen: Screen) -> dict[str, Any]:
    """The other keys of `capital`."""
    with screen.within(PART):
        keys = _percent(screen, USUAL, "tax_rate", _("Tax rate, %")) | _percent(
            screen, USUAL, "payout", _("Dividend payout, %")
        )
        screen.side_by_side()
        keys |= _percent(
            screen, USUAL, "loan_yield", _("Loan yield, % a year"), _("Loans that default stop paying it.")
        )
        keys["gdp"] = screen.number(
            "gdp", _("A year's GDP"), None, _("Nominal, in the unit of the accounts."), _("None")
        )
        help_text = _("The yearly standard deviation of a lender's log odds of default.")
        keys["lender_shock"] = screen.number(
            "lender_shock", _("Lenders' own shocks"), None, help_text, _("From each lender's history")
        )
    return keys


def shock_sizes(screen: Screen) -> dict[str, Any]:
    """The keys of `sensitivity`."""
    with screen.within(PART):
        screen.section(_("Single shocks"), open=False)
        keys = _percent(screen, USUAL_SHOCKS, "npl_rise", _("Rise in defaulted loans, %"))
        keys |= _percent(screen, USUAL_SHOCKS, "downgrade", _("Share of each class that falls one, %"))
        keys |= _percent(screen, USUAL_SHOCKS, "segment_default", _("Share of a segment that defaults, %"))
        keys |= _percent(screen, USUAL_SHOCKS, "depreciation", _("Depreciation, %"))
        help_text = _("The share of foreign-currency loans that defaults is this times the depreciation.")
        keys["elasticity"] = screen.number("elasticity", _("Elasticity"), USUAL_SHOCKS.elasticity, help_text)
    return keys
