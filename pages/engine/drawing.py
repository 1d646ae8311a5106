"""Answer one request from a page: run its action, build its view, and send the slots that changed."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from components import widgets
from components.content import Block, Choosable, Remark, View, exhibits_in
from components.i18n import _, say, style, use
from components.slots import Slot, signature
from components.widgets import attributes, button, download, notice
from components.words import word
from models.core.messages import Message
from pages.engine.screen import NoData, Page, Screen, settled
from services.exhibits.description import Chart, Table
from services.jobs.queue import JobRunner, Pending
from services.storage.failures import explain
from services.workspaces import report_documents
from services.workspaces.branding import Branding
from services.workspaces.workspace import Workspace

POLLED = ("waiting", "unreachable", "queued", "running")


def layout(page: Page) -> Component:
    method = [html.P(say(part)) if isinstance(part, Message) else html.Code(part) for part in page.method]
    results = [
        html.H1(say(page.title)),
        html.P(say(page.intro), className="intro"),
        html.Div(id={"slot": "body"}, className="stack"),
        html.Details([html.Summary(_("Method, assumptions and limits")), *method], className="method")
        if method
        else None,
    ]
    return html.Div(
        [
            dcc.Store("page", data={"name": page.name, "visit": secrets.token_hex(6)}),
            *(dcc.Store(name) for name in ("action", "request", "reply")),
            html.Section(html.Div(id={"slot": "side"}), className="side", **attributes(aria_label=_("Controls"))),
            html.Div(results, id="results", tabIndex=-1),
        ],
        id="screen",
        **attributes(data_page=page.name),
    )


def not_found(**_query: str) -> Component:
    return notice(_("There is no page at this address. Choose one from the top bar."), "warning")


class _Drawing:
    def __init__(self, page: Page, screen: Screen) -> None:
        self.page, self.screen = page, screen
        self.poll = False

    def guarded(self, build: Callable[[], Any]) -> tuple[Any, Component | None]:
        """What `build` gives, or a notice of why there is nothing yet."""
        try:
            return build(), None
        except Pending as pending:
            return None, self.job(pending)
        except NoData as missing:
            return None, _empty(missing.kinds)
        except Exception as error:
            return None, notice(say(explain(error)), "error")

    def job(self, pending: Pending) -> Component:
        self.poll |= pending.status in POLLED
        again = button(_("Run again"), "resume", pending.job)
        if pending.status == "asking":
            text = _(
                "This run would take about {minutes:,.0f} minutes. Start it, or ask for less.",
                minutes=pending.seconds / 60,
            )
            return notice(text, "warning", button(_("Start"), "resume", pending.job, "primary"))
        if pending.error:
            return notice(say(pending.error), "error", again)
        if pending.status == "cancelled":
            return notice(_("Cancelled."), "info", again)
        texts = {
            "waiting": _("Waiting for your other jobs to end…"),
            "unreachable": _("The job queue is not answering. Cartera will keep trying…"),
            "queued": _("Waiting for a free worker…"),
        }
        text = texts.get(pending.status) or (
            _("A first picture; it sharpens as replicates arrive…") if pending.preview else _("Computing…")
        )
        return notice(
            text, "job", widgets.progress_bar(pending.done), button(_("Cancel"), "cancel", pending.job, "small")
        )

    def slots(self) -> list[Slot]:
        screen = self.screen
        screen.on("cancel", lambda job: JobRunner(screen.workspace).cancel(str(job)))
        screen.on("resume", lambda job: JobRunner(screen.workspace).resume(str(job)))
        screen.on("reset", lambda _: screen.update({}, forget=lambda key: not key.startswith("@")))
        view, problem = self.guarded(lambda: self.page.render(screen))
        view = view or View()
        screen.on("add_to_report", self.add_to_report)
        if self.page.setup and screen.scope:
            screen.section("", area="side")
            bundle = (
                download(_("Download spec and data"), f"/download/bundle/{self.page.name}", post=True)
                if screen.can_edit
                else None
            )
            screen.show(
                widgets.row(
                    bundle, button(_("Reset settings"), "reset", confirm=_("Return this page to its default settings?"))
                )
            )
        synthetic = any(source.synthetic for source in screen.sources)
        main = self.blocks("", view.main, view.pending is None)
        first_row = 2 if main and main[0].css == "half" else 1  # notes come after it, so that it does not jump
        notes = Slot.holding("notes", widgets.notes(view.notes))
        count = len(set(map(say, view.notes)))
        flag = html.A(_("Notes: {count}", count=count), href="#notes", className="badge") if count else None
        sentence = html.P([view.sentence, " ", flag], className="sentence", **attributes(aria_live="polite"))
        body = [
            Slot.holding(
                "badge", html.Span(_("Synthetic demo data"), className="badge") if synthetic else None, "heading"
            ),
            Slot.holding("status", problem or (self.job(view.pending) if view.pending else None)),
            Slot.holding("figures", widgets.headline(view.figures) if view.figures else None),
            Slot.holding("sentence", sentence if view.sentence else None),
            Slot("bar", children=screen.slots("bar"), css="toolbar"),
            Slot("main", children=[*main[:first_row], notes, *main[first_row:]], css="blocks"),
            Slot("wide", children=screen.slots("wide"), css="stack"),
            *self.tabs(view),
        ]
        toast = (
            notice(
                " ".join(text for text, _ in screen.flashes),
                "toast error" if any(tone == "error" for _text, tone in screen.flashes) else "toast",
            )
            if screen.flashes
            else None
        )
        body.append(Slot("toast", secrets.token_hex(4) if toast else "", lambda _: toast))
        return [Slot("side", children=screen.slots("side")), Slot("body", children=body)]

    def tabs(self, view: View) -> list[Slot]:
        screen, blocks, problem, chosen = self.screen, None, None, ""
        if view.tabs:
            chosen = screen.values.get("tab") if screen.values.get("tab") in list(view.tabs) else next(iter(view.tabs))  # type: ignore[assignment]
            screen.area = "tab"
            blocks, problem = self.guarded(view.tabs[chosen].build)
        bar = [
            html.Button(
                tab.label,
                **attributes(data_action="tab", data_argument=f'"{key}"', aria_pressed=str(key == chosen).lower()),
            )
            for key, tab in view.tabs.items()
        ]
        inside = [
            Slot("tab-controls", children=screen.slots("tab"), css="toolbar"),
            Slot.holding("tab-status", problem),
            Slot("tab-blocks", children=self.blocks(chosen, blocks or [], True), css="blocks"),
        ]
        return [
            Slot.holding(
                "tabs",
                html.Div(bar, className="tabs", role="group", **attributes(aria_label=_("Details"))) if bar else None,
            ),
            Slot("tab", children=inside if bar else [], css="stack tab-body"),
        ]

    def blocks(self, tab: str, blocks: list[Block], final: bool) -> list[Slot]:
        slots = []
        for place, block in enumerate(blocks):
            identity = f"block-{tab}-{place}"
            if isinstance(block, Remark):
                slots.append(
                    Slot.holding(
                        identity,
                        notice(block.text, block.tone) if block.tone else html.P(block.text, className="remark"),
                    )
                )
            elif isinstance(block, Chart | Table | Choosable):
                (exhibit,) = exhibits_in([block])
                exhibit.source = exhibit.source or self.screen.source_line
                reportable = self.screen.can_edit and (self.page.setup or self.page.name == "overview")
                address = {"tab": tab, "key": exhibit.key} if reportable else None
                own = signature(exhibit.model_dump_json(), final, address)
                slots.append(
                    Slot(
                        identity,
                        own,
                        partial(_card, block, final, address),
                        css="half" * exhibit.half,
                    )
                )
            else:
                slots.append(Slot.holding(identity, block))
        return slots

    def add_to_report(self, address: dict[str, Any]) -> None:
        screen = self.screen
        name = report_documents.add(
            screen.workspace, self.page.name, address, screen.values, screen.scope, _("Financial stability report")
        )
        screen.flash(_("Added to the report '{name}'.", name=name))


def _card(
    block: Chart | Table | Choosable, final: bool, address: dict[str, str] | None, _children: object
) -> Component:
    return widgets.card(block, final, address)


def _empty(kinds: tuple[str, ...]) -> Component:
    text = _(
        "This page needs one of these kinds of data: {kinds}. Upload a file as you downloaded it, or fill in a "
        "template.",
        kinds=[word(kind) for kind in kinds],
    )
    templates = [download(_("Template: {kind}", kind=word(kind)), f"/download/template/{kind}") for kind in kinds]
    return notice(text, "info", widgets.row(widgets.link(_("Go to Data"), "/data", "button primary"), *templates))


def use_branding(workspace: Workspace) -> None:
    use(replace(style(), palette=Branding.of(workspace).palette))


def reply(page: Page, workspace: Workspace, request: dict[str, Any]) -> dict[str, Any]:
    use_branding(workspace)
    action = request.get("action")
    screen = Screen(page.name, workspace, request.get("values"), request.get("scope"), action)
    drawing = _Drawing(page, screen)
    roots: list[Slot] = settled(drawing.slots, screen)
    if request.get("values") is not None and not (action and action.get("name") == "poll" and drawing.poll):
        try:
            screen.save(int(request["stamp"]))
        except Exception as error:
            roots[1].children[-1] = Slot.holding("toast", notice(say(explain(error)), "toast error"))
    return {
        "stamp": request["stamp"],
        "values": screen.values,
        "scope": screen.scope,
        "shown": screen.shown,
        "held": dict(pair for root in roots for pair in root.signatures()),
        "slots": dict(pair for root in roots for pair in root.changes(request.get("held") or {})),
        "record": screen.record,
        "poll": drawing.poll,
        "go": screen.go,
    }
