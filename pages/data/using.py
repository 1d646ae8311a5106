"""The Data page's line on which studies and reports use a dataset, and the buttons that put it in a study."""

from dash import get_relative_path, html

from components.content import Block
from components.i18n import _, say
from components.widgets import button, download, row
from models.core.messages import InputError
from pages.engine import coding
from pages.engine.screen import Screen, study_name
from pages.parts.data import ROLE_NAMES
from services.datasets import study_roles
from services.datasets.record import Dataset
from services.datasets.uses import reports_using, studies_using
from services.workspaces import studies
from services.workspaces.workspace import Workspace, changed_meanwhile


def users_of(screen: Screen, data: Dataset) -> str:
    """The sentences that name the studies and reports which use it."""
    using = list(map(study_name, studies_using(screen.workspace, data.id)))
    text = _("Used by the studies: {names}.", names=using) if using else _("No study uses these data yet.")
    if reports := reports_using(screen.workspace, data.id):
        text += " " + _("Used by the reports: {names}.", names=reports)
    return text


def with_codes(workspace: Workspace, data: Dataset) -> list[str]:
    """The names of the studies that use it and hide their lenders' names. While there is one, no file has its rows."""
    return [study_name(study) for study in studies_using(workspace, data.id) if study.settings.get(coding.SWITCH)]


def not_with_codes(names: list[str]) -> InputError:
    return InputError(
        "These data have the lenders' names. To download them, first turn the codes off under Scope in: {studies}.",
        studies=names,
    )


def as_csv(screen: Screen, data: Dataset) -> Block:
    if coded := with_codes(screen.workspace, data):
        return html.Span(say(not_with_codes(coded).message), className="hint")
    return download(_("Download as CSV"), f"/download/dataset/{data.id}?workspace={screen.workspace.id}")


def in_studies(screen: Screen, data: Dataset) -> Block:
    buttons: list[Block | None] = []
    if screen.can_edit and data.synthetic:
        buttons.append(as_csv(screen, data))
    elif screen.can_edit:
        buttons += [button(_("Start a study with these data"), "start_study", data.id, "primary"), _add(screen, data)]

    def start(identity: str) -> None:
        screen.go = get_relative_path(f"/study/new?with={screen.datasets.get(identity).id}")

    screen.on("start_study", start)
    return row(*buttons, html.Span(users_of(screen, data), className="hint"))


def _add(screen: Screen, data: Dataset) -> Block | None:
    """To the study that this tab shows."""
    study = screen.study
    if study is None or study.synthetic:
        return None
    own = {each.id: each for each in screen.datasets.own}
    before = {
        role: [own[each] for each in studies.dataset_ids(study.settings, role) if each in own] for role in ROLE_NAMES
    }
    after = study_roles.joining(before, data)
    roles = [say(ROLE_NAMES[role]) for role, held in after.items() if data in held]

    def add(identity: str) -> None:
        if identity != study.id:
            raise changed_meanwhile()
        kept = {key: value for key, value in study.settings.items() if studies.part_of(key) != "data"}
        screen.study = studies.change(screen.workspace, study, kept | study_roles.as_settings(after), screen.visit)
        screen.flash(_("Added to the study '{name}' as: {roles}.", name=study.name, roles=roles))

    screen.on("add_to_study", add)
    if all(data in before[role] for role, held in after.items() if data in held):
        return None
    if displaced := {each.name for role, held in before.items() for each in held if each not in after[role]} - {
        data.name
    }:
        label = _("Use in '{study}' in place of {names}", study=study.name, names=sorted(displaced))
    else:
        label = _("Add to '{study}'", study=study.name)
    return button(label, "add_to_study", study.id)
