"""A page's definition, and how its view is made."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from components.content import View
from components.form import Rerun
from components.i18n import _
from components.views.findings import is_grave
from models.core.messages import InputError, Message, grave
from models.core.specs import WrongValue
from models.portfolio.balances import FALSE_JUMPS
from pages.engine.screen import Screen, Setup
from pages.engine.viewers import SETTINGS_DROPPED
from services.workspaces.studies import PAGES


@dataclass(frozen=True, kw_only=True)
class Page:
    name: str  # stored studies and reports refer to it, so it never changes
    path: str
    title: Message
    intro: Message
    view: Callable[[Screen, Any], View]
    setup: Callable[[Screen], Setup] | None = None  # for an analysis: its controls, and the spec they make
    method: list[Message | str] = field(default_factory=list)  # paragraphs, and formulas as plain strings
    reportable: bool = False  # whether its exhibits can go into a report
    for_viewers: tuple[str, ...] | None = None  # patterns for the keys of its exhibits that are safe on loan-level data

    @property
    def shows_study(self) -> bool:
        """Whether its controls are the study's. Other pages keep a few choices for each user."""
        return self.name in (*PAGES, "study")

    def render(self, screen: Screen) -> View:
        with screen.discreetly():
            view = self._view(screen)
        if screen.missing:
            gone = grave(
                "These were chosen, but are no longer in the study's data, so the results are without them: {names}.",
                names=list(screen.missing),
            )
            view.notes = [gone, *view.notes]
        if viewer := screen.viewer:
            if viewer.guarded(source.id for source in screen.sources):
                view = viewer.cleared(view, self.for_viewers, screen.gaps)
            if screen.lost_settings:
                view.notes = [SETTINGS_DROPPED, *view.notes]
        return view

    def _view(self, screen: Screen) -> View:
        if self.setup is None:
            return self.view(screen, None)
        setup = self.setup(screen)
        screen.rests_on(setup.inputs.sources.all, setup.spec)
        return self.view_of(screen, setup)

    def view_of(self, screen: Screen, setup: Setup) -> View:
        view = self.view(screen, setup)
        view.notes = unsaid([*setup.notes, *view.notes], screen)
        qualify(view, screen)
        return view


def unsaid(notes: list[Message], screen: Screen) -> list[Message]:
    """The notes, but for the one on lenders that enter or leave if a finding says that, and has the remedy."""
    is_said = any(each.finding.kind in ("lenders", "absent") for each in screen.findings)
    return [note for note in notes if not (is_said and note.text == FALSE_JUMPS.text)]


def qualify(view: View, screen: Screen) -> None:
    """A headline names its scope, and has no green light while a grave finding is open."""
    if view.sentence and (scope := screen.scope_words):
        view.sentence = f"{_('Scope: {scope}.', scope=scope)} {view.sentence}"
    if any(is_grave(each.finding) for each in screen.findings):
        view.figures = [replace(each, tone="") if each.tone == "good" else each for each in view.figures]


def settled(build: Callable[[], Any], screen: Screen) -> Any:
    """Build until no action or preset changes the values. A wrong setting is named by its control, also where another
    page tells of it."""
    for attempt in range(8):
        if attempt:
            screen.restart()
        try:
            return build()
        except Rerun:
            continue
        except WrongValue as error:
            problem = screen.explain(error)
            raise InputError(problem.text, **problem.values) from None
    raise RuntimeError("the page's values do not settle")
