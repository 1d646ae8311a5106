"""The Report page."""

import re
from collections.abc import Callable
from itertools import chain, count
from typing import Any
from urllib.parse import quote

from dash import html

from components.content import Block, View
from components.i18n import _, say
from components.notes import Ranked, box
from components.widgets import bin_link, button, card, delete_button, download, notice, row, uploader
from models.core.messages import InputError, msg
from pages.analysis_pages import BY_NAME
from pages.engine.page import Page
from pages.engine.screen import NoData, Screen, study_name
from pages.report import entries
from pages.report.chapter import chapter_of
from pages.report.sections import SECTIONS, for_chapter
from services.jobs.queue import Pending
from services.workspaces import report_documents, studies
from services.workspaces.branding import TEMPLATE, Branding, Template
from services.workspaces.report_documents import KIND, Item, SavedReport

COLOURS = 4


def _choose_report(screen: Screen) -> str:
    workspace = screen.workspace
    screen.section(_("Report"))
    names = workspace.document_names(KIND) or [_("Financial stability report")]
    name = screen.select("@report", _("Report"), {each: each for each in names}, screen.showing)
    screen.enter(name)
    screen.part()
    if not screen.can_edit:
        return name
    title = screen.text("title", _("Title"), name).strip()[:120]

    document = workspace.document(KIND, name)

    def retitle(target: dict[str, str] | None) -> None:
        """Rename the target or, with none, start an empty report."""
        if not title or title in workspace.document_names(KIND):
            raise InputError("Type a new title first; no two reports can share one.")
        if target:
            workspace.rename_document(KIND, target["name"], target["version"], title)
        else:
            report_documents.save(workspace, title, SavedReport(), 0)
        screen.update({"@report": title})

    screen.on("rename", retitle)
    screen.on("new", lambda _argument: retitle(None))
    screen.on("delete", lambda target: workspace.delete_document(KIND, target["name"], target["version"]))
    target = {"name": name, "version": document.version} if document.revision else None
    delete = delete_button(_("Delete"), "delete", target, name) if target else None
    screen.show(row(button(_("Rename"), "rename", target), button(_("New report"), "new"), delete, bin_link()))
    return name


def _of_study(screen: Screen, page: str) -> Screen:
    assert screen.study
    return Screen(page, screen.access, screen.study.settings, screen.study)


def _picker(screen: Screen, name: str) -> Pending | None:
    if not screen.study:
        return None
    screen.section(_("Add a chart or table"))
    screen.hint(
        _("From the study '{name}'. Every Export menu has 'Add to the report' too.", name=study_name(screen.study))
    )
    chosen = screen.select(
        "page", _("Page"), {key: say(page.title) for key, page in BY_NAME.items()}, empty=_("Choose")
    )
    screen.part()
    if not chosen:
        return None
    other = _of_study(screen, chosen)
    try:
        view = entries.rendered(BY_NAME[chosen], other)
        tab = screen.select(
            "part", _("Part"), {"main": _("Headline")} | {key: each.label for key, each in view.tabs.items()}
        )
        screen.part()
        tab = "" if tab == "main" else tab
        key = screen.select(
            "exhibit", _("Chart or table"), {each.key: each.title for each in entries.exhibits(other, view, tab)}
        )
    except Pending as pending:
        return pending
    except (InputError, NoData) as error:
        screen.hint(say(error.message) if isinstance(error, InputError) else _("The study has no data for it"))
        return None
    if key:
        screen.show(button(_("Add to the report"), "add", css="primary"))
        screen.on("add", lambda _argument: _add(screen, name, other, tab, key))
    return None


def _add(screen: Screen, name: str, other: Screen, tab: str, key: str) -> None:
    assert other.study
    report_documents.add(screen.workspace, name, other.study, other.page, {"tab": tab, "key": key})
    screen.values.pop("revision", None)


def _write_chapter(screen: Screen, name: str, is_fresh: bool) -> None:
    """Into the open report if the user has just started it, and otherwise into a new one."""
    assert screen.study
    chapter = chapter_of(screen.workspace, screen.study)
    for problem in chapter.problems:
        screen.flash(_("Left out of the chapter. {problem}", problem=problem), "error")
    if not chapter.items:
        screen.flash(
            _("The study's data give no part of a chapter. The Study page says what each part needs."), "error"
        )
        screen.update({"drafting": False})
    if missing := [each.title for key, each in SECTIONS.items() if all(item.section != key for item in chapter.items)]:
        screen.flash(
            _("The chapter lacks these sections: {sections}. The Study page says what each needs.", sections=missing)
        )
    if not is_fresh:
        title = _("Credit risk: {study}", study=study_name(screen.study))[:110]
        taken = screen.workspace.document_names(KIND)
        name = next(each for each in chain([title], (f"{title} ({n})" for n in count(2))) if each not in taken)
    revision = screen.workspace.document(KIND, name).revision
    screen.attempt(lambda: report_documents.save(screen.workspace, name, SavedReport(items=chapter.items), revision))
    screen.values.pop("revision", None)
    screen.update({"drafting": False, "@report": name})


def _template(screen: Screen) -> None:
    document = screen.workspace.document(TEMPLATE)
    template = Template.model_validate(document.body or {})
    hint = _("Word reports take its page, styles, header and footer. Its own text is dropped.")
    screen.part()
    screen.show(uploader(_("Upload a Word template"), "/upload/template", hint, many=False))
    if template.content:
        screen.hint(_("In use: {name}", name=template.name))
        screen.show(button(_("Use no template"), "no_template"))
    screen.on("no_template", lambda _argument: screen.workspace.save_document(TEMPLATE, "", {}, document.revision))


def _institution(screen: Screen) -> None:
    screen.section(_("Institution"), open=False)
    document, branding = screen.workspace.document("branding"), Branding.of(screen.workspace)
    seen, screen.values["branding"] = screen.values.get("branding", document.revision), document.revision
    changed = branding.model_copy(
        update={
            "name": screen.text("institution", _("Name"), branding.name).strip()[:120],
            "palette": list(branding.palette),
        }
    )
    for place in range(COLOURS):
        colour = screen.colour(f"colour:{place}", _("Colour {number}", number=place + 1), branding.palette[place])
        changed.palette[place] = colour if re.fullmatch("#[0-9a-fA-F]{6}", colour) else branding.palette[place]
        if place % 2:
            screen.side_by_side()
    screen.part()
    screen.show(
        html.Img(src=f"data:image/png;base64,{branding.logo}", alt=_("Logo"), className="logo")
        if branding.logo
        else None
    )
    screen.show(
        uploader(_("Upload a logo"), "/upload/logo", many=False),
        button(_("Use no logo and Cartera's colours"), "plain"),
    )
    screen.on("plain", lambda _argument: screen.workspace.save_document("branding", "", {"name": branding.name}, seen))
    if changed != branding:
        screen.attempt(lambda: screen.workspace.save_document("branding", "", changed.model_dump(), seen))
        screen.update({}, forget=lambda key: key.startswith(("colour:", "institution", "branding")))


def _editing(screen: Screen, name: str, report: SavedReport, revision: int) -> None:
    """Save typed commentary and moves. If another editor got there first, the typed text stays in its box."""
    seen, screen.values["revision"] = screen.values.get("revision", revision), revision

    def edit(change: Callable[[list[Item], int], object], identity: Any, base: int = seen) -> None:
        items = [item.model_copy() for item in report.items]
        place = next((place for place, item in enumerate(items) if item.id == identity), None)
        if place is not None:
            change(items, place)
        screen.values["revision"] = report_documents.save(screen.workspace, name, SavedReport(items=items), base)

    def refresh(items: list[Item], place: int) -> None:
        settings = studies.get(screen.workspace, items[place].study).settings
        items[place].settings = for_chapter(settings) if items[place].section else settings

    def write(identity: str, text: str | None, base: int = seen) -> None:
        edit(lambda items, place: setattr(items[place], "commentary", text), identity, base)
        screen.update({}, forget=lambda key: key in (f"text:{identity}", f"unsaved:{identity}"))

    screen.on(
        "up", lambda identity: edit(lambda items, place: items.insert(max(place - 1, 0), items.pop(place)), identity)
    )
    screen.on("down", lambda identity: edit(lambda items, place: items.insert(place + 1, items.pop(place)), identity))
    screen.on("remove", lambda identity: edit(lambda items, place: items.pop(place), identity))
    screen.on("refresh", lambda identity: edit(refresh, identity))
    screen.on("redraft", lambda identity: write(identity, None))
    screen.on("overwrite", lambda identity: write(identity, screen.values[f"text:{identity}"]))
    for item in report.items:
        typed = screen.values.get(f"text:{item.id}")
        if typed is not None and not screen.values.get(f"unsaved:{item.id}"):
            screen.attempt(lambda item=item, typed=typed: write(item.id, str(typed)))  # type: ignore[misc]
            screen.values[f"unsaved:{item.id}"] = True


def _item(screen: Screen, item: Item, drawn: entries.Drawn, notes: Ranked) -> None:
    screen.section("", area="wide")
    actions = [
        button("↑", "up", item.id, "small", hint=_("Move up")),
        button("↓", "down", item.id, "small", hint=_("Move down")),
        button(_("Remove"), "remove", item.id, "small"),
    ]
    entry = drawn.entry
    if drawn.is_outdated:
        actions.append(button(_("Update from the study"), "refresh", item.id, "small"))
        actions.append(html.Span(_("The study has changed since this was added."), className="hint"))
    if drawn.problem:
        kept = html.P(entry.text) if entry.text else None
        screen.show(
            notice(f"{entry.section}: {drawn.problem}", "error"), kept, row(*actions) if screen.can_edit else None
        )
        return
    if not screen.can_edit:
        screen.show(html.P(entry.text))
    else:
        help_text = _("A draft, rewritten when the data change, until you edit it.") if item.commentary is None else ""
        screen.text(f"text:{item.id}", f"{entry.section}: {_('commentary')}", entry.text, help_text, lines=2)
        screen.part()
        if screen.values.get(f"unsaved:{item.id}"):
            screen.show(
                notice(
                    _("Your text is not saved. The saved one reads: {text}", text=entry.text),
                    "warning",
                    button(_("Save mine instead"), "overwrite", item.id),
                )
            )
        screen.show(
            row(
                *actions,
                button(_("Return to the draft"), "redraft", item.id, "small") if item.commentary is not None else None,
            )
        )
    screen.part()
    screen.show(card(entry.exhibit, False, None), box(notes, identity=f"notes-{item.id}"))


def view(screen: Screen, _setup: None) -> View:
    name = _choose_report(screen)
    report, revision = report_documents.load(screen.workspace, name)
    pending = None
    if screen.can_edit:
        _editing(screen, name, report, revision)
        pending = _picker(screen, name)
        _institution(screen)
        _template(screen)
        screen.on("draft", lambda _argument: screen.update({"drafting": True}))
        if screen.values.get("drafting") and screen.study:
            _write_chapter(screen, name, is_fresh=bool(revision) and not report.items)
    if not report.items:
        draft: list[Block] = [row(button(_("Write the chapter"), "draft", css="primary"))] if screen.can_edit else []
        return View(
            sentence=_("This report is empty. Write the study's chapter, or add charts and tables one by one."),
            main=draft,
            pending=pending,
        )
    screen.section("", area="bar")
    is_of_another = screen.study and all(item.study != screen.study.id for item in report.items)
    writing = _("Write the chapter") if is_of_another else _("Write a new chapter")
    formats = {"docx": "Word", "xlsx": "Excel", "html": _("HTML, to print as PDF"), "zip": _("All charts, as a zip")}
    screen.show(
        row(
            *(
                download(label, f"/download/report/{form}?name={quote(name, safe='')}", "primary", post=True)
                for form, label in formats.items()
            ),
            button(writing, "draft") if screen.can_edit else None,
        )
    )
    if screen.study and is_of_another:
        text = _(
            "The report '{report}' has nothing from the study '{study}', which the top bar shows.",
            report=name,
            study=study_name(screen.study),
        )
        screen.part()
        screen.show(notice(text, "warning"))
    said: set[str] = set()
    for item, drawn in zip(report.items, entries.all_drawn(screen.workspace, report.items), strict=True):
        unsaid = Ranked(
            *([text for text in texts if text not in said] for texts in (drawn.entry.warnings, drawn.entry.notes, []))
        )
        said.update(unsaid.grave, unsaid.usual)
        _item(screen, item, drawn, unsaid)
    return View(pending=pending)


PAGE = Page(
    name="report",
    path="/report",
    title=msg("Report"),
    intro=msg("Charts, tables and commentary, ready for Word, Excel or print."),
    view=view,
    method=[
        msg(
            "A chapter takes what the study's data allow: portfolio quality, outlook, losses, stress test and capital. "
            "It names no lender outside the study's scope. Its warnings stay when you edit the text, and go when their "
            "cause does. Its source lines name the publishers that are given on the Data page."
        ),
        msg(
            "A report keeps the settings of each chart, not its numbers. Append next month's file to a dataset and "
            "the charts and draft text follow; text that you wrote stays as it is, so read it again. Later changes to "
            "the study reach an exhibit only when you update it."
        ),
        msg("Every file records the version of Cartera, the hashes of the data files, the settings and the seed."),
    ],
)
