"""The Report page."""

from itertools import chain, count
from urllib.parse import urlencode

from components.content import Block, View
from components.i18n import _, say
from components.widgets import bin_link, button, delete_button, download, notice, row
from models.core.messages import InputError, msg
from pages.analysis_pages import BY_NAME
from pages.engine.page import Page
from pages.engine.screen import NoData, Screen, study_name
from pages.report import entries, items
from pages.report.chapter import chapter_of
from pages.report.institution import institution_controls
from pages.report.sections import SECTIONS
from services.jobs.queue import Pending
from services.workspaces import report_documents
from services.workspaces.report_documents import ANCHOR, KIND, SavedReport


def _follow_renaming(screen: Screen, names: list[str]) -> None:
    """If the report that was on show, or that was last chosen, has another name now, the page stays with it."""
    before = screen.showing or screen.get("@report")
    if before is None or before in names:
        return
    if name := report_documents.name_of(screen.workspace, screen.get(ANCHOR)):
        if screen.get("@report") not in names:
            screen.values["@report"] = name
            screen.flash(_("This report is now called '{name}'.", name=name))
        screen.showing = screen.showing and name


def _choose_report(screen: Screen) -> str:
    workspace = screen.workspace
    screen.section(_("Report"))
    names = workspace.document_names(KIND) or [_("Financial stability report")]
    _follow_renaming(screen, names)
    name = screen.select("@report", _("Report"), {each: each for each in names}, screen.showing)
    screen.enter(name)
    screen.part()
    if not screen.can_edit:
        return name
    title = screen.text("title", _("Title"), name).strip()[:120]

    def seen(target: dict[str, str]) -> str:
        return report_documents.as_seen(workspace, target["name"], target["version"])

    def retitle(target: dict[str, str] | None) -> None:
        """Rename the target or, with none, start an empty report."""
        if not title or title in workspace.document_names(KIND):
            raise InputError("Type a new title first; no two reports can share one.")
        if target:
            workspace.rename_document(KIND, target["name"], seen(target), title)
        else:
            report_documents.save(workspace, title, SavedReport(), 0)
        screen.update({"@report": title})

    screen.on("rename", retitle)
    screen.on("new", lambda _argument: retitle(None))
    screen.on("delete", lambda target: workspace.delete_document(KIND, target["name"], seen(target)))
    loaded = report_documents.load(workspace, name)
    target = {"name": name, "version": loaded.version} if loaded.revision else None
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
    screen.update({"drafting": False, "@report": name})


def view(screen: Screen, _setup: None) -> View:
    name = _choose_report(screen)
    report, revision = report_documents.load(screen.workspace, name)
    screen.values[ANCHOR] = report.items[0].id if report.items else None
    pending = None
    if screen.can_edit:
        items.actions(screen, name)
        pending = _picker(screen, name)
        items.removed_list(screen, report)
        institution_controls(screen)
        screen.on("draft", lambda _argument: screen.update({"drafting": True}))
        if screen.values.get("drafting") and screen.study:
            _write_chapter(screen, name, is_fresh=bool(revision) and not report.items)
    if not report.shown:
        draft: list[Block] = [row(button(_("Write the chapter"), "draft", css="primary"))] if screen.can_edit else []
        return View(
            sentence=_("This report is empty. Write the study's chapter, or add charts and tables one by one."),
            main=draft,
            pending=pending,
        )
    screen.section(_("For your own archive"), open=False)
    help_text = _("It names your data files, the study and its lenders. Leave it out of a file for publication.")
    with_record = screen.switch("record", _("Add the record of settings to downloads"), help=help_text)
    screen.section("", area="bar")
    is_of_another = screen.study and all(item.study != screen.study.id for item in report.shown)
    writing = _("Write the chapter") if is_of_another else _("Write a new chapter")
    formats = {"docx": "Word", "xlsx": "Excel", "html": _("HTML, to print as PDF"), "zip": _("All charts, as a zip")}
    query = urlencode({"item": report.items[0].id} | ({"record": "1"} if with_record else {}))
    screen.show(
        row(
            *(
                download(label, f"/download/report/{form}?{query}", "primary", post=True)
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
    items.show_all(screen, report)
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
        msg("A downloaded report names none of your data files, unless you add the record of settings."),
    ],
)
