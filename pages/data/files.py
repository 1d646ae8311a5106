"""The Data page's part on a dataset's files: append one, agree to what it revises, and take one out."""

from dash import html

from components.content import Block
from components.i18n import _, say
from components.views import data as views
from components.widgets import button, notice, row, uploader
from models.core.messages import some
from pages.data import using
from pages.engine.screen import Screen
from services.datasets.record import Dataset, uploads_of
from services.storage.messages import from_json


def controls(screen: Screen, data: Dataset) -> None:
    screen.on("again", lambda _argument: screen.datasets.read_again(data.id))
    for action in ("undo_append", "take_out"):
        screen.on(action, lambda keys: screen.datasets.take_out(data.id, list(keys)))
    if data.table and not data.waiting:
        screen.show(uploader(_("Append a newer file"), f"/upload?into={data.id}", primary=False))
    screen.section(_("Its files"), open=False)
    if len(files := data.file_keys) > 1:
        labels = {key: f"{place}. {file.name}" for place, (key, file) in enumerate(files.items(), start=1)}
        key = screen.select("file", _("File"), labels, list(labels)[-1])
        screen.part()
        screen.show(button(_("Take this file out"), "take_out", [key], "danger", _taking_out([files[key].name])))
    else:
        screen.hint(data.files[0].name)
    screen.show(button(_("Read the files again"), "again"))


def _taking_out(names: list[str]) -> str:
    return _("Take {names} out of the dataset? As it is now, it can be restored from the bin.", names=some(names))


def question(screen: Screen, data: Dataset) -> list[Block]:
    """What the waiting files would change, and the buttons that settle it."""

    def append(file: str, whole_periods: bool) -> None:
        if screen.datasets.append_waiting(data.id, file, whole_periods).waiting:
            screen.flash(_("The dataset has changed meanwhile, and so has what the file would do. Look again."))

    screen.on("append", lambda file: append(file, whole_periods=False))
    screen.on("append_whole", lambda file: append(file, whole_periods=True))
    screen.on("discard", lambda file: screen.datasets.discard_waiting(data.id, file))
    others = [each.name for each in screen.datasets.own if each.waiting and each.id != data.id]
    reminder = _("A file is waiting for your answer in: {names}. Choose that dataset on the left.", names=some(others))
    asked: list[Block] = [notice(reminder, "warning")] if others else []
    if not (waiting := data.waiting):
        return asked
    answers = {"append": (_("Append and revise"), _("The file's values count. What it lacks stays as it is."))}
    if waiting.losses and data.profile.periods:
        whole = _("For a corrected file: in the periods that it repeats, what it lacks is removed.")
        answers["append_whole"] = (_("Replace the whole periods"), whole)
    answers["discard"] = (_("Discard the file"), _("The dataset stays as it is."))
    text = _(
        "{names} would change the history of this dataset. Nothing has been changed yet.",
        names=some(file.name for file in waiting.files),
    )
    facts = html.Ul([html.Li(say(from_json(each))) for each in [*waiting.changes, *waiting.losses]])
    buttons = [
        row(button(label, action, waiting.files[0].hash), html.Span(effect, className="hint"))
        for action, (label, effect) in answers.items()
    ]
    asked.append(notice(text, "warning question", facts, html.P(using.users_of(screen, data)), *buttons))
    if waiting.revised:
        asked.append(views.not_for_export(views.revisions(waiting.revised, _("Values that the file would revise"))))
    return asked


def last_change(screen: Screen, data: Dataset) -> list[Block]:
    """What the last file changed, and the button that undoes an append."""
    if not data.changes:
        return []
    *earlier, last = uploads_of(data.files)
    undo = None
    if earlier and screen.can_edit:
        names, keys = [file.name for file in last], list(data.file_keys)[-len(last) :]
        undo = row(
            button(_("Undo the append of {names}", names=some(names, 2)), "undo_append", keys, "", _taking_out(names))
        )
    blocks: list[Block] = [
        views.message_list(_("What the last file changed"), list(map(from_json, data.changes)), "", undo)
    ]
    if data.revised and screen.can_edit:
        table = views.revisions(data.revised, _("Values revised by the last file"))
        blocks.append(views.not_for_export(table) if using.with_codes(screen.workspace, data) else table)
    return blocks
