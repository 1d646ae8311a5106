"""The pages whose exhibits can go into a report, and the specs that they make of a study."""

from components.i18n import _, say
from models.core.messages import InputError
from pages import forecasting, indicator, lenders, losses, macro, overview, stress
from pages.engine.page import Page, settled
from pages.engine.screen import NoData, Screen
from pages.stress import scenarios
from services.exports.bundle import SpecFile
from services.exports.text import file_name
from services.workspaces.studies import Settings, Study
from services.workspaces.workspace import Workspace

BY_KIND = {
    "pd": indicator.PAGE,
    "macro": macro.PAGE,
    "losses": losses.PAGE,
    "var": forecasting.PAGE,
    "stress": stress.PAGE,
    "lenders": lenders.PAGE,
}
BY_NAME = {page.name: page for page in (overview.PAGE, *BY_KIND.values())}


def specs_of(workspace: Workspace, study: Study) -> dict[str, SpecFile | str]:
    """By file name: a spec for each model and each saved scenario, or the reason why there is none."""

    def spec(page: Page, settings: Settings) -> SpecFile | str:
        screen = Screen(page.name, workspace, settings, study)
        try:
            return settled(lambda: _spec_file(page, screen), screen)
        except NoData:
            return _("The study has no data for it")
        except InputError as error:
            return say(error.message)

    found = {f"{kind}.toml": spec(page, study.settings) for kind, page in BY_KIND.items()}
    for number, name in enumerate(scenarios.saved(study.settings), start=1):
        found[f"stress-{number}-{file_name(name, 'toml')}"] = spec(stress.PAGE, scenarios.under(study.settings, name))
    return found


def _spec_file(page: Page, screen: Screen) -> SpecFile:
    assert page.setup
    setup = page.setup(screen)
    spec = forecasting.conditions(screen, setup) if page is forecasting.PAGE else setup.spec
    return SpecFile(spec, setup.inputs.sources.all)
