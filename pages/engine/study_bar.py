"""The line under the navigation: the study that this tab shows, and a menu of the others."""

from dash import html
from dash.development.base_component import Component

from components.i18n import _
from components.views.basis import dates_words, scope_words
from components.widgets import Widget, link
from pages.engine.screen import Screen, study_name
from services.workspaces import studies


def study_bar(screen: Screen, shows_study: bool) -> Component:
    found = studies.listed(screen.workspace)
    parts: list[Component] = []
    if screen.study:
        options = [[study.id, study_name(study)] for study in found]
        parts.append(Widget("StudyMenu", label=_("Study"), options=options, chosen=screen.study.id))
        parts.append(link(_("Data, scope and definitions"), "/study"))
    if screen.can_edit:
        is_needed = screen.datasets.own and all(study.synthetic for study in found)
        parts.append(link(_("New study"), "/study/new", "button small primary" if is_needed else ""))
    if treatment := screen.treatment:
        scope = scope_words(treatment.scope, treatment.remedies.constant_lenders) or _("the whole system")
        words = " · ".join(filter(None, [scope, dates_words(treatment.start, treatment.end)]))
        parts.append(html.Span(_("Scope: {scope}.", scope=words), className="scope", title=words))
    if shows_study and not screen.can_edit:
        parts.append(html.Span(_("You can move the controls; nothing is saved."), className="unsaved"))
    return html.Div(parts)
