"""The New study page."""

from dash import get_relative_path

from components.content import View
from components.i18n import _
from components.widgets import button, link, row, uploader
from models.core.messages import InputError, msg
from pages.engine.page import Page
from pages.engine.screen import Screen, labelled
from pages.study.outlook import outlook
from services.datasets import study_roles
from services.workspaces import studies


def open_study(screen: Screen, identity: object, path: str) -> None:
    screen.go = get_relative_path(f"{path}?study={studies.get(screen.workspace, identity).id}")


def view(screen: Screen, _setup: None) -> View:
    if not screen.can_edit:
        return View(sentence=_("Viewers cannot start a study. Choose one in the menu above."))
    screen.section(_("New study"))
    name = screen.text("name", _("Name"), help=_("Such as: Costa Rica, March report."))
    chosen = screen.multi(
        "datasets", _("Datasets"), labelled(screen.datasets.own), screen.values.get("@with", "").split()
    )
    datasets = [screen.datasets.get(identity) for identity in chosen]
    lineup = study_roles.proposed(datasets)
    screen.part()
    screen.show(row(button(_("Create the study"), "create", css="primary")))
    screen.section(_("Import a study"))
    hint = _("A zip that was downloaded from a study's page, here or on another server.")
    screen.show(uploader(_("Import a study's zip"), "/upload/study", hint, many=False))

    def create(_argument: object) -> None:
        if not any(lineup.values()):
            raise InputError("Choose at least one dataset for the study.")
        usual = datasets[0].name.rsplit(".", 1)[0]
        open_study(
            screen, studies.create(screen.workspace, name.strip() or usual, study_roles.as_settings(lineup)).id, "/"
        )

    screen.on("create", create)
    screen.on("uploaded", lambda identity: open_study(screen, identity, "/study"))
    if not screen.datasets.own:
        return View(
            sentence=_("Upload your files first."), main=[row(link(_("Go to Data"), "/data", "button primary"))]
        )
    if not datasets:
        return View(sentence=_("Choose the datasets of one banking system. Cartera proposes a role for each."))
    return View(
        sentence=_("These roles are proposed. They can be changed once the study exists."),
        main=outlook(lineup, datasets, with_links=False),
    )


PAGE = Page(
    name="new_study",
    path="/study/new",
    title=msg("New study"),
    intro=msg("A study is one question about one banking system. Every page shows one study."),
    view=view,
)
