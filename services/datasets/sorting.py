"""Sort the files of one upload into datasets."""

from models.core.messages import InputError
from models.core.names import words
from services.datasets.intake import Intake
from services.datasets.record import StoredFile, together
from services.reading import shelf
from services.reading.dates import MONTHS
from services.reading.grid import Log
from services.reading.options import ReadOptions
from services.reading.panels import is_panel
from services.reading.reader import Shape


def _are_alike(one: Shape, other: Shape) -> bool:
    first, second = set(one.labels), set(other.labels)
    return one.fingerprint == other.fingerprint or len(first & second) > 0.6 * len(first | second)


def _without_dates(name: str) -> str:
    return " ".join(word for word in words(name).split("_") if not word.isdigit() and word not in MONTHS)


def sorted_out(intake: Intake, files: list[StoredFile]) -> list[list[StoredFile]]:
    """The files of one upload, in a list for each dataset: those with much the same headings go together. A file
    that cannot be opened stays with a run of others, whose report will name it."""
    groups: list[tuple[Shape, list[StoredFile]]] = []
    closed = []
    for file in files:
        try:
            shape = intake.shape([file])
        except InputError:
            closed.append(file)
            continue
        if group := next((group for first, group in groups if _are_alike(first, shape)), None):
            group.append(file)
        else:
            groups.append((shape, [file]))
    lists = sorted((part for _, group in groups for part in _by_name(intake, group)), key=len)
    if lists and len(lists[-1]) > 2:
        lists[-1], closed = lists[-1] + closed, []
    return [*([file] for file in closed), *map(together, lists)]


def _by_name(intake: Intake, files: list[StoredFile]) -> list[list[StoredFile]]:
    """Plain series with like headings may be a history and a scenario, or two loan books. So they go together
    only if their names differ in nothing but a date or a number."""
    by_name: dict[str, list[StoredFile]] = {}
    for file in files:
        by_name.setdefault(_without_dates(file.name), []).append(file)
    if len(by_name) == 1 or min(file.size for file in files) > shelf.LARGE_BYTES:
        return [files]
    try:
        table = intake.piece_of([min(files, key=lambda file: file.size)], ReadOptions(), Log()).table
    except InputError:
        return [files] if len(files) > 3 else list(by_name.values())
    are_series = "period" in table and not is_panel(table) and len(table) > 1
    return list(by_name.values()) if are_series else [files]
