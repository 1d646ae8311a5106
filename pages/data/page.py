"""The Data page."""

import io

from dash import html

from components.content import Block, Figure, Remark, View
from components.i18n import _, number, period_label, say
from components.views import data as views
from components.widgets import bin_link, button, download, notice, row, uploader
from components.words import word
from models.core.messages import InputError, msg
from pages.data import corrections, files, using
from pages.engine.page import Page
from pages.engine.screen import Screen, labelled
from services.datasets.integrity import DIFFERS
from services.datasets.record import Dataset
from services.reading.grid import letters
from services.reading.roles import LOAN_LEVEL
from services.reading.templates import TEMPLATES
from services.storage.messages import from_json
from services.workspaces.workspace import BIN_DAYS

PASTED = "pasted"


def _adding(screen: Screen) -> None:
    screen.section(_("Add data"))
    hint = _(
        "Or drop them here, as you downloaded them: one file, a file a month, a folder or a zip. Excel, CSV, text, "
        "ODS, Parquet, Stata, SPSS or R. They stay on this server."
    )
    screen.show(uploader(_("Upload files"), "/upload", hint))


def _other_ways(screen: Screen) -> None:
    if screen.can_edit:
        screen.section(_("Paste from Excel"), open=False)
        screen.text(PASTED, _("Cells, with their headings"), lines=4)
        screen.show(button(_("Read the pasted cells"), "paste_table"))
    screen.section(_("Templates and demo"), open=False)
    screen.show(row(*(download(word(kind), f"/download/template/{kind}", "small") for kind in TEMPLATES)))
    shown = any(each.synthetic for each in screen.datasets.all)
    if screen.can_edit:
        screen.show(button(_("Hide the demo data") if shown else _("Show the demo data"), "demo", not shown))


def _managing(screen: Screen, data: Dataset, damage: InputError | None) -> None:
    """`revision`, among the values, is the one that the tab last showed."""
    seen = screen.values.get("revision", data.revision)
    if (label := screen.text("name", _("Name"), data.name)) != data.name:
        screen.attempt(lambda: screen.datasets.rename(data.id, seen, label))
        screen.update({}, forget=lambda key: key == "name")
    question = _("Delete '{name}'? It can be restored from the bin for {days} days.", name=data.name, days=BIN_DAYS)
    delete = button(_("Delete"), "delete", data.id, "danger", f"{question} {using.users_of(screen, data)}")
    screen.show(row(using.as_csv(screen, data) if data.table and not damage else None, delete))
    files.controls(screen, data)
    if data.table and not damage and screen.workspace.site.config.sign_in:
        _for_viewers(screen, data, seen)
    corrections.corrections(screen, data, seen)
    screen.values.pop("name", None)  # or it would undo another's renaming
    screen.values["revision"] = data.revision


def _for_viewers(screen: Screen, data: Dataset, seen: int) -> None:
    screen.section(_("What viewers see"), open=False)
    if screen.datasets.grain(data) == "aggregate":
        screen.hint(_("Viewers of this workspace can see and download every row of this dataset."))
    else:
        screen.hint(_("Viewers of this workspace cannot see or download the rows of this dataset."))
    if data.kind in LOAN_LEVEL:
        return
    choices = {
        "guessed": _("As Cartera judges"),
        "aggregate": _("Aggregates, with no single debtor"),
        "loans": _("Single loans or debtors"),
    }
    if (chosen := screen.select("for_viewers", _("These data are"), choices, data.for_viewers)) != data.for_viewers:
        screen.attempt(lambda: screen.datasets.declare(data.id, seen, chosen))
        screen.update({}, forget=lambda key: key == "for_viewers")


def _damage(screen: Screen, data: Dataset) -> InputError | None:
    """Why its table cannot be used, if it cannot. Of a large registry, only the outline is checked."""
    try:
        screen.datasets.require_intact(data, [data.table] if data.is_large else None)
        screen.rests_on([screen.datasets.source(data)])
    except InputError as damage:
        return damage
    return None


def _previews(screen: Screen, data: Dataset) -> list[Block]:
    if not screen.can_edit and screen.datasets.grain(data) != "aggregate":
        return [Remark(_("Viewers do not see the rows or findings of data that are not shown to be an aggregate."))]
    cards = [views.understood(next(screen.datasets.rows_of(data)))] if data.table else []
    if (raw := data.guesses.get("raw")) and screen.can_edit:
        rows = [[str(place + 1), *cells] for place, cells in zip(raw["rows"], raw["cells"], strict=True)]
        headings = ["", *map(letters, raw["columns"])]
        cards.insert(0, views.plain_table(_("As in the file"), headings, ["text"] * len(headings), rows, raw["sheet"]))
    width = "half" if len(cards) > 1 else ""
    return [html.Div([html.Div(card, className=width) for card in cards], className="blocks")]


def _open_matters(screen: Screen, data: Dataset) -> list[Block]:
    """What an editor should settle before the data are used."""
    if not screen.can_edit or data.synthetic:
        return []
    if data.meanings is None:
        text = _("An earlier Cartera read these data. Read them again to have totals, ratios and currencies checked.")
        return [notice(text, "warning", button(_("Read again"), "again"))]
    if data.table and "all_sheets" in data.guesses and "percent_cells" not in data.guesses:
        text = _(
            "An earlier Cartera read this workbook. Read it again to have percent formats, formulas and hidden "
            "sheets checked."
        )
        return [notice(text, "warning", button(_("Read again"), "again"))]
    if any(finding["text"] == DIFFERS.text for finding in data.findings):
        return [notice(say(DIFFERS), "warning", button(_("Read again"), "again"))]
    if "currency" in data.profile.columns and len(data.guesses.get("currencies", [])) > 1:
        text = _("The amounts are in several currencies. Under 'Currency', keep one or give exchange rates.")
        return [notice(text, "warning")]
    return []


def _describe(screen: Screen, data: Dataset) -> View:
    if data.question:
        text = say(from_json(data.question)) if screen.can_edit else _("This file has not been read yet.")
        return View(
            main=[
                notice(
                    text, "error", html.P(_("The controls under 'How the file is read' let you correct the reader."))
                ),
                *_previews(screen, data),
            ]
        )
    profile = data.profile
    frequency = {"D": _("Daily"), "M": _("Monthly"), "Q": _("Quarterly"), "Y": _("Annual"), "": ""}[profile.frequency]
    span = f"{period_label(profile.periods[0])} – {period_label(profile.periods[-1])}" if profile.periods else ""
    interpolated = _("interpolated") if data.guesses.get("interpolated") else ""
    figures = [
        Figure(_("Kind of data"), word(data.kind)),
        Figure(
            _("Periods"),
            number(len(profile.periods), "0"),
            " · ".join(filter(None, [frequency, span, interpolated])),
        ),
        Figure(_("Rows"), number(profile.rows, "0"), _("{count} columns", count=len(profile.columns))),
        Figure(_("Quality findings"), number(len(data.findings), "0"), tone="bad" if data.findings else "good"),
    ]
    main = [*_open_matters(screen, data), using.in_studies(screen, data)]
    if screen.viewer and screen.viewer.is_guarded(data):
        return View(figures, main=[*main, *_previews(screen, data)])
    if screen.can_edit and not data.synthetic:
        main = [*files.question(screen, data), *main]
    main += [*([] if data.waiting else files.last_change(screen, data)), *_previews(screen, data)]
    if data.meanings:
        main.append(views.meanings(data.meanings, data.class_split))
    main.append(
        views.message_list(
            _("Quality report"),
            list(map(from_json, data.findings)),
            _("No gap, duplicate, break or other problem was found."),
        )
    )
    if not data.synthetic and screen.can_edit:
        main.append(
            views.message_list(
                _("What the reader left out or changed"),
                list(map(from_json, data.notes)),
                _("Nothing: every cell was read as it stands."),
            )
        )
    return View(figures, main=main)


def _saving_first(screen: Screen) -> None:
    """What was set for the dataset on show is saved before the same request turns to another, or acts."""
    is_leaving = screen.values.get("@data", screen.showing) != screen.showing
    data = next((each for each in screen.datasets.own if each.id == screen.showing), None)
    if data and (is_leaving or screen.action):
        with screen.quietly():
            _managing(screen, data, _damage(screen, data))


def _actions(screen: Screen) -> None:
    """Those that do not depend on the dataset on show."""

    def paste(_argument: object) -> None:
        if not (text := str(screen.get(PASTED) or "")).strip():
            raise InputError(
                "Nothing is pasted yet. Copy the cells in Excel, with their headings, and paste them into the box."
            )
        pasted = screen.datasets.upload(_("Pasted table"), io.BytesIO(text.encode()))
        screen.update({"@data": pasted.id}, forget=lambda key: key == PASTED)

    screen.on("uploaded", lambda identity: screen.update({"@data": identity}))
    screen.on("paste_table", paste)
    screen.on("demo", lambda wanted: screen.datasets.show_demo(bool(wanted)))


def _dataset(screen: Screen) -> View:
    screen.section(_("Dataset"))
    data = screen.datasets.get(screen.select("@data", _("Dataset"), labelled(screen.datasets.all), screen.showing))
    pasted = {key: text for key, text in screen.values.items() if key == PASTED}
    screen.enter(data.id)
    screen.values |= pasted
    screen.part()
    can_change = screen.can_edit and not data.synthetic
    if can_change:
        screen.on("delete", lambda identity: screen.datasets.delete(str(identity)))
    damage = _damage(screen, data)
    if can_change:
        _managing(screen, data, damage)
    if damage:
        again = button(_("Read the files again"), "again") if can_change else None
        return View(main=[notice(say(damage.message), "error", again)])
    return _describe(screen, data)


def view(screen: Screen, _setup: None) -> View:
    screen.datasets.tab = screen.visit.id
    if screen.can_edit:
        _saving_first(screen)
        _actions(screen)
        _adding(screen)
    shown = View(sentence=_("There are no data yet. Upload a file as you downloaded it, or start from a template."))
    if screen.datasets.all:
        shown = _dataset(screen)
    _other_ways(screen)
    if screen.can_edit:
        screen.section("")
        screen.show(row(bin_link()))
    return shown


PAGE = Page(
    name="data",
    path="/data",
    title=msg("Data"),
    intro=msg("Upload files as they were published, and check what Cartera understood."),
    view=view,
    for_viewers=(),
    method=[
        msg(
            "The reader looks for the dates, down or across, and takes the headings next to them. It decides the "
            "decimal mark and the order of day and month from all the cells together, and asks when they do not "
            "settle it. Every cell that it leaves out or changes is listed."
        ),
        msg(
            "Only amounts are added across lenders. A ratio takes the publisher's total, or is weighted by its base, "
            "or stays one series a lender. Which columns are amounts, and which rows are totals, is guessed from "
            "words and values, and a guess can be wrong: check the list of meanings."
        ),
        msg(
            "The quality report changes nothing. A break is a step far larger than the series' usual moves that then "
            "stays; a real shock can look the same, and a small change of coverage can pass unseen."
        ),
    ],
)
