"""Answer one request from a page: run its action, build its view, and send the slots that changed."""

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from dash import get_relative_path, html
from dash.development.base_component import Component

from components import notes, widgets
from components.content import Block, Choosable, Notes, Remark, View, exhibits_in
from components.i18n import _, say, style, use
from components.slots import Slot, signature
from components.views import findings
from components.widgets import attributes, button, download, notice
from models.core.messages import InputError
from pages.engine import remedies
from pages.engine.editing import Editing
from pages.engine.notices import job_notice, no_data_notice
from pages.engine.page import Page, settled
from pages.engine.screen import Flash, NoData, Screen
from pages.engine.study_bar import study_bar
from services.datasets.withholding import Withheld
from services.exhibits.description import Chart, Table
from services.jobs.queue import POLLED, JobRunner, Pending
from services.workspaces import report_documents, studies
from services.workspaces.branding import Branding
from services.workspaces.workspace import Workspace


@dataclass(frozen=True)
class _Drawn:
    side: list[Slot]  # the controls
    body: list[Slot]  # the results


class _Drawing:
    def __init__(self, page: Page, screen: Screen, editing: Editing) -> None:
        self.page, self.screen, self.editing = page, screen, editing
        self.poll = False  # whether the browser should ask again shortly
        self.tab: str | None = None  # the open one, for the address

    def settled(self) -> _Drawn:
        """The controls that were reached are drawn whatever fails."""
        try:
            drawn: _Drawn = settled(self.draw, self.screen)
        except Exception as error:
            return _Drawn(side=self.screen.slots("side"), body=self.body(View(), self.failure(error)))
        return drawn

    def draw(self) -> _Drawn:
        screen = self.screen
        screen.attempt(lambda: self.editing.save_set_values(screen))  # first, so that a failure can undo them
        screen.on("cancel", lambda job: JobRunner(screen.workspace).cancel(str(job)))
        screen.on("resume", lambda job: JobRunner(screen.workspace).resume(str(job)))
        screen.on("reset", lambda _argument: screen.update({}, forget=lambda _key: True))
        screen.on("undo_change", self.undo)
        screen.on("remedy", lambda asked: remedies.apply(screen, asked))
        view, problem = self.guarded(lambda: self.page.render(screen))
        if view:
            screen.on("add_to_report", self.add_to_report)
        if self.page.setup and screen.treatment:
            self.bundle_and_reset()
        body = self.body(view or View(), problem)
        return _Drawn(side=screen.slots("side"), body=body)

    def guarded(self, build: Callable[[], Any]) -> tuple[Any, Component | None]:
        """What `build` gives, or a notice of why there is nothing yet."""
        try:
            return build(), None
        except Pending as pending:
            return None, self.waiting_for(pending)
        except NoData as missing:
            return None, no_data_notice(missing.kinds, self.screen.study)
        except Withheld as withheld:
            return None, notice(say(withheld.message), "warning")
        except Exception as error:
            return None, self.failure(error)

    def failure(self, error: Exception) -> Component:
        """What failed, and the ways back to a page that works."""
        screen, ways = self.screen, []
        if screen.study and self.page.shows_study:
            if not screen.can_edit:
                ways.append(button(_("Undo my changes"), "undo_change"))
            elif step := studies.last_change(screen.study, screen.parts_used):
                ways.append(button(_("Undo the last change"), "undo_change", step.id, "primary"))
            if self.page.name in studies.PAGES:
                ways.append(_reset_button())
        return notice(say(screen.explain(error)), "error", *([widgets.row(*ways)] if ways else []))

    def undo(self, identity: object) -> None:
        """A viewer's changes were never saved, so the study is what they return to."""
        screen = self.screen
        assert screen.study
        if screen.can_edit:
            screen.study = studies.undo(screen.workspace, screen.study, identity, screen.visit)
        settings = screen.viewer.settings(screen.study.settings)[0] if screen.viewer else screen.study.settings
        screen.replace(settings | {key: value for key, value in screen.values.items() if not studies.part_of(key)})

    def waiting_for(self, pending: Pending) -> Component:
        if pending.status in POLLED:
            self.poll = True
        return job_notice(pending)

    def bundle_and_reset(self) -> None:
        bundle = download(_("Download spec and data"), f"/download/bundle/{self.page.name}", post=True)
        self.screen.section("", area="side")
        self.screen.show(widgets.row(bundle if self.screen.can_edit else None, _reset_button()))

    def body(self, view: View, problem: Component | None) -> list[Slot]:
        screen = self.screen
        synthetic = any(source.synthetic for source in screen.sources)
        badge = html.Span(_("Synthetic demo data"), className="badge") if synthetic else None
        if view.pending and not problem:
            problem = self.waiting_for(view.pending)
        main = self.blocks("", view.main, final=view.pending is None)
        first_row = 2 if main and main[0].css == "half" else 1  # notes come after it, so that it does not jump
        ranked = notes.ranked(view.notes, said=[*view.warnings, *(each.finding for each in screen.findings)])
        main.insert(first_row, Slot.holding("notes", notes.box(ranked)))
        return [
            Slot.holding("badge", badge, "heading"),
            Slot.holding("status", problem),
            Slot.holding("findings", findings.notice(screen.findings)),
            Slot.holding("figures", widgets.headline(view.figures) if view.figures else None),
            Slot.holding("sentence", _sentence(view, ranked) if view.sentence else None),
            Slot("bar", children=screen.slots("bar"), css="toolbar"),
            Slot("main", children=main, css="blocks"),
            Slot("wide", children=screen.slots("wide"), css="stack"),
            *self.tabs(view),
        ]

    def tabs(self, view: View) -> list[Slot]:
        """The row of tabs, and the open one's content. The others are not built."""
        if not view.tabs:
            return [Slot.holding("tabs", None), Slot("tab", css="stack tab-body")]
        screen = self.screen
        chosen = screen.values.get("tab")
        if not isinstance(chosen, str) or chosen not in view.tabs:
            chosen = next(iter(view.tabs))
        screen.area, self.tab = "tab", chosen
        blocks, problem = self.guarded(view.tabs[chosen].build)
        buttons = [_tab_button(key, tab.label, key == chosen) for key, tab in view.tabs.items()]
        bar = html.Div(buttons, className="tabs", role="group", **attributes(aria_label=_("Details")))
        inside = [
            Slot("tab-controls", children=screen.slots("tab"), css="toolbar"),
            Slot.holding("tab-status", problem),
            Slot("tab-blocks", children=self.blocks(chosen, blocks or [], final=True), css="blocks"),
        ]
        return [Slot.holding("tabs", bar), Slot("tab", children=inside, css="stack tab-body")]

    def blocks(self, tab: str, blocks: list[Block], final: bool) -> list[Slot]:
        """`final` is false for the preview of a running job, which cannot be exported."""
        return [self.block(f"block-{tab}-{place}", tab, block, final) for place, block in enumerate(blocks)]

    def block(self, identity: str, tab: str, block: Block, final: bool) -> Slot:
        if isinstance(block, Remark):
            remark = notice(block.text, block.tone) if block.tone else html.P(block.text, className="remark")
            return Slot.holding(identity, remark)
        if isinstance(block, Notes):
            return Slot.holding(identity, notes.box(notes.ranked(block.messages), "tab-notes"))
        if not isinstance(block, Chart | Table | Choosable):
            return Slot.holding(identity, block)
        (exhibit,) = exhibits_in([block])
        self.screen.sign(exhibit)
        address = {"tab": tab, "key": exhibit.key} if self.page.reportable and self.screen.can_edit else None
        targets = block.targets if isinstance(block, Choosable) else None

        def card(_children: object) -> Component | None:
            """It is built only if the browser lacks it. If that fails, the rest of the page stands."""
            built, failure = self.guarded(lambda: widgets.card(block, final, address))
            return failure or built

        return Slot(
            identity,
            own=signature(exhibit.model_dump_json(), final, address, targets),
            wrap=card,
            css="half" if exhibit.half else "",
        )

    def add_to_report(self, address: dict[str, Any]) -> None:
        screen = self.screen
        assert screen.study
        name = report_documents.current(screen.workspace, _("Financial stability report"))
        report_documents.add(screen.workspace, name, screen.study, self.page.name, address)
        screen.flash(_("Added to the report '{name}'.", name=name))


def _reset_button() -> Component:
    question = _("Return this page to its default settings? The study's data, scope and definitions stay.")
    return button(_("Reset settings"), "reset", confirm=question)


def _sentence(view: View, ranked: notes.Ranked) -> Component:
    warnings = html.Span(" ".join(map(say, view.warnings)), className="grave") if view.warnings else None
    parts: list[Any] = [view.sentence, " ", *([warnings, " "] if warnings else []), notes.flag(ranked)]
    return html.P(parts, className="sentence", **attributes(aria_live="polite"))


def _tab_button(key: str, label: str, is_open: bool) -> Component:
    return html.Button(
        label, **attributes(data_action="tab", data_argument=json.dumps(key), aria_pressed=json.dumps(is_open))
    )


def _toast(flashes: list[Flash]) -> Slot:
    """Its signature is new each time, so that the same message shows again."""
    if not flashes:
        return Slot("toast", wrap=lambda _children: None)
    tone = "toast error" if any(flash.tone == "error" for flash in flashes) else "toast"
    toast = notice(" ".join(flash.text for flash in flashes), tone)
    return Slot("toast", own=secrets.token_hex(4), wrap=lambda _children: toast)


def use_branding(workspace: Workspace) -> None:
    use(replace(style(), palette=Branding.of(workspace).palette))


def reply(page: Page, workspace: Workspace, request: dict[str, Any]) -> dict[str, Any]:
    """docs/pages.md lists what a request and its reply hold."""
    use_branding(workspace)
    editing = Editing(page, workspace, request)
    screen = editing.screen()
    if request.get("workspace") not in (None, workspace.id):
        screen.flash(_("The workspace that this tab showed is gone. You are now in '{name}'.", name=workspace.name))
    drawing = _Drawing(page, screen, editing)
    roots = []
    if not (request.get("left") and page.name in studies.PAGES and not screen.action):  # else saving was all it asked
        drawn = drawing.settled()
        screen.attempt(lambda: editing.save_choices(screen))
        roots = [
            Slot.holding("study", study_bar(screen, page.shows_study)),
            Slot("side", children=drawn.side),
            Slot("body", children=[*drawn.body, _toast(screen.flashes)]),
        ]
    return {
        "stamp": request["stamp"],
        "workspace": screen.next_workspace or workspace.id,
        "study": screen.study.id if screen.study else None,
        "seen": editing.seen,
        "tab": drawing.tab,
        "account": f"{workspace.user} · {workspace.name}" if workspace.site.config.sign_in else None,
        "values": screen.values,
        "showing": screen.showing,
        "shown": screen.shown,
        "held": dict(pair for root in roots for pair in root.signatures()),
        "slots": dict(pair for root in roots for pair in root.changes(request.get("held") or {})),
        "record": screen.record,
        "poll": drawing.poll,
        "go": screen.go,
        "said": screen.flashes,
    }


def refusal(page: Page, error: InputError, request: dict[str, Any]) -> dict[str, Any]:
    """The reply that empties a page whose workspace or study is gone."""
    reload = html.A(_("Reload the page"), href=get_relative_path(page.path), className="button")
    return {
        "stamp": request["stamp"],
        "workspace": request.get("workspace"),
        "account": None,
        "values": {},
        "study": request.get("study"),
        "seen": 0,
        "tab": None,
        "showing": None,
        "shown": {},
        "held": {},
        "slots": {"side": None, "body": notice(say(error.message), "error", reload)},
        "record": {},
        "poll": False,
        "go": None,
        "said": [Flash(say(error.message), "error")],
    }
