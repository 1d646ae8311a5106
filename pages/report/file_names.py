"""Keep the names of files and datasets out of what Cartera writes in a report."""

from dataclasses import replace
from pathlib import PurePosixPath

from components.i18n import without_names
from components.publication import without_files
from components.words import word
from pages.engine.screen import Screen
from services.exports.contents import Entry

_NAMING = ("file", "files")  # the fields by which a finding names files, such as those inside a zip


def kinds_by_name(screen: Screen) -> dict[str, str]:
    """Each name that a note may give a file or a dataset, with what that holds: "Balances by class"."""
    kinds = {}
    for dataset in screen.datasets.own:
        for name in (dataset.name, *(file.name for file in dataset.files)):
            kinds[name] = word(dataset.kind)
    for source, finding in screen.findings:
        for named in (finding.values[field] for field in _NAMING if field in finding.values):
            kinds |= dict.fromkeys(map(str, named if isinstance(named, list) else [named]), word(source.kind))
    return {
        spelling: kind
        for name, kind in kinds.items()
        for whole_or_last in (name, PurePosixPath(name).name)
        for spelling in (whole_or_last, without_names(whole_or_last))
    }


def unnamed(entry: Entry, kinds: dict[str, str]) -> Entry:
    """The entry with those words in place of the names, in its text and in all of its notes."""
    small_print = {
        part: without_files(getattr(entry.exhibit, part), kinds) for part in ("note", "basis", "caution", "source")
    }
    return replace(
        entry,
        text=without_files(entry.text, kinds),
        exhibit=entry.exhibit.model_copy(update=small_print),
        warnings=[without_files(text, kinds) for text in entry.warnings],
        notes=[without_files(text, kinds) for text in entry.notes],
        minor_notes=[without_files(text, kinds) for text in entry.minor_notes],
        methods=[method._replace(settings=without_files(method.settings, kinds)) for method in entry.methods],
    )
