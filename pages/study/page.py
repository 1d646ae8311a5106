"""The Study page: its name, its datasets, its scope, its definitions and its remedies."""

from contextlib import suppress

from dash import get_relative_path, html

from components.content import Block, View
from components.i18n import _, period_label
from components.widgets import bin_link, button, delete_button, download, link, row
from components.words import name
from models.core.messages import InputError, msg
from pages import indicator
from pages.engine.page import Page
from pages.engine.screen import NoData, Screen, study_name
from pages.parts import data, definitions
from pages.parts.scope import scope_controls
from pages.study.new import open_study
from pages.study.outlook import outlook
from services.datasets.treatment import BY_COLUMN
from services.workspaces import studies
from services.workspaces.studies import DEMO, Study
from services.workspaces.workspace import changed_meanwhile


def _managing(screen: Screen, study: Study) -> None:
    workspace = screen.workspace
    screen.section(_("Study"))
    if study.id != DEMO:
        label = screen.text("@name", _("Name"), study.name)
        if label != study.name:
            screen.attempt(lambda: studies.rename(workspace, study, label))
            screen.study = studies.get(workspace, study.id)
            screen.update({}, forget=lambda key: key == "@name")

    def copy(_argument: object) -> None:
        label = studies.free_name(workspace, _("{name}, copy", name=study_name(study)))
        open_study(screen, studies.create(workspace, label, study.settings).id, PAGE.path)

    def delete(identity: object) -> None:
        if identity != study.id or study.id == DEMO:
            raise changed_meanwhile()
        studies.delete(workspace, study)
        screen.study = next(iter(studies.listed(workspace)), None)
        screen.go = get_relative_path(PAGE.path)

    screen.on("copy", copy)
    screen.on("delete", delete)
    remove = delete_button(_("Delete"), "delete", study.id, study.name) if study.id != DEMO else None
    screen.show(row(button(_("Make a copy"), "copy"), remove, bin_link()))
    screen.show(row(download(_("Download as specs and data"), "/download/study", post=True)))


def _definitions(screen: Screen) -> None:
    """A problem with them is shown on the pages that use them."""
    roles = data.lineup(screen)
    with screen.nested(_("Definitions"), open=True), suppress(InputError, NoData):
        definitions.lgd(screen)
        for registry in (each for each in roles["loans"] if each.kind == "registry" and each not in roles["balances"]):
            with screen.quietly():
                scale = definitions.rating_scale(screen, data.taken(screen, [registry])[0])
            screen.hint(_("In '{name}', default begins at {rating}.", name=registry.name, rating=scale.default_from))
        indicator.model(screen)


def _remedies(screen: Screen) -> list[Block]:
    assert screen.treatment
    remedies = screen.treatment.remedies
    lines: list[tuple[str, dict[str, object]]] = []
    if remedies.incomplete != "auto":
        keep, drop = _("Incomplete last periods are kept."), _("Doubtful last periods are left out too.")
        lines.append((keep if remedies.incomplete == "keep" else drop, {"remedy": "incomplete", "value": "auto"}))
    for key in BY_COLUMN:
        for column, given in getattr(remedies, key).items():
            values = {
                "name": name(column),
                "period": list(map(period_label, [given] if isinstance(given, str) else given)),
            }
            texts = {
                "splice": _("'{name}' is spliced in {period}.", **values),
                "start": _("'{name}' is used only from {period} on.", **values),
                "end": _("'{name}' is used only up to {period}.", **values),
                "real": _("The change of '{name}' in {period} is taken as real.", **values),
            }
            lines.append((texts[key], {"remedy": "undo", "columns": [column]}))
    items = [html.Li([text, " ", button(_("Undo"), "remedy", argument, "small")]) for text, argument in lines]
    return [html.Div([html.H2(_("Remedies")), html.Ul(items, className="findings")], className="card")] if items else []


def view(screen: Screen, _setup: None) -> View:
    study = screen.study
    if study is None:
        start = [row(link(_("New study"), "/study/new", "button primary"))] if screen.can_edit else []
        return View(sentence=_("This workspace has no study yet."), main=list(start))
    if screen.can_edit:
        _managing(screen, study)
    screen.section(_("The study's data"))
    data.role_controls(screen)
    scope_controls(screen, open=True)
    _definitions(screen)
    lineup = data.lineup(screen)
    datasets = list({each.id: each for held in lineup.values() for each in held}.values())
    return View(
        sentence=_("'{name}' is saved as you change it, and shared with the workspace.", name=study_name(study)),
        main=[*outlook(lineup, datasets, with_links=True), *_remedies(screen)],
    )


PAGE = Page(
    name="study",
    path="/study",
    title=msg("Study"),
    intro=msg("The data, the scope and the definitions that every page of this study uses."),
    view=view,
    method=[
        msg(
            "Uploading a file changes no study. Appending to a dataset, or replacing its file, reaches every study "
            "and report that uses it. Cartera cannot tell which country a file describes, so check the roles."
        ),
        msg(
            "The address of a page names its study and tab, so a member of the workspace who opens it sees the same "
            "results. To try other settings without changing what others see, make a copy."
        ),
    ],
)
