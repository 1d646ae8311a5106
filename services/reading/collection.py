"""Read many files, folders and zips as one dataset. A file that cannot be read is named, and does not cost the rest."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from models.core import progress
from models.core.messages import InputError, Message, msg, some
from models.core.threads import parallel
from services.reading import formats, shelf
from services.reading.budget import FREE_WORK, Budget
from services.reading.finishing import Piece, Reading, finish
from services.reading.grid import Log
from services.reading.merging import groups_of, merged
from services.reading.options import MOST_BYTES, MOST_FILES, Ambiguous, ReadOptions
from services.reading.percents import on_one_scale
from services.reading.reader import Shape, read_piece, shape_of
from services.reading.roles import find_column

ALIKE_NOTES = 2  # files whose notes of one kind are shown; the rest are counted
FILE_WORK = 5_000  # cells that each further file adds to the allowance of them all


@dataclass(frozen=True)
class File:
    name: str
    path: Path
    member: zipfile.ZipInfo | None = None  # if `path` is a zip of several

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        if self.member is None:
            yield self.path
        else:
            with formats.extracted(self.path, self.member) as path:
                yield path

    def shape(self) -> Shape:
        with self.on_disk() as path:
            return shape_of(path, self.name)


@dataclass(frozen=True)
class Read:
    """One file's table, with what the reader says of it."""

    piece: Piece
    log: Log


def too_many_files(count: int) -> InputError:
    return InputError("There are {count:,} files, and the limit is {most:,}.", count=count, most=MOST_FILES)


def natural_order(name: str) -> list[str]:
    """File 2 comes before file 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]


def files_in(path: Path, name: str | None = None) -> list[File]:
    """The file itself, or those in a folder or a zip, in order of name."""
    if path.is_dir():
        inside = {each.relative_to(path).as_posix(): each for each in path.rglob("*") if each.is_file()}
        names = [each for each in inside if not formats.is_clutter(each) and not each.endswith(".toml")]
        if not names:
            raise InputError("The folder '{name}' holds no files. Check its name.", name=str(path))
        return [file for each in sorted(names, key=natural_order) for file in files_in(inside[each], each)]
    members = sorted(formats.members(path), key=lambda member: natural_order(member.filename))
    if sum(member.file_size for member in members) > MOST_BYTES:
        raise formats.too_large()
    Budget(path.stat().st_size if members else 0).unpack(sum(member.file_size for member in members))
    return [File(member.filename, path, member) for member in members] or [File(name or path.name, path)]


def main_group(files: Sequence[File], options: ReadOptions, log: Log, aside: Path | None = None) -> list[Read]:
    """The largest set of the files that make one table. `log` gains a warning for each other set."""
    main, *others = grouped(read_each(files, options, log, aside=aside))
    for group in others:
        names = some((read.piece.name for read in group), 20)
        log.warn(msg("Left out, as another kind of table or frequency than the rest: {files}.", files=names))
    return main


def read_files(files: Sequence[File], options: ReadOptions) -> Reading:
    log = Log()
    return finished(main_group(files, options, log), options, log)


def read_each(
    files: Sequence[File], options: ReadOptions, log: Log, lenient_columns: bool = False, aside: Path | None = None
) -> list[Read]:
    """`log` gains a warning for each file that is left out, and the guesses for a file that ends in a question.

    With a folder `aside`, the files are read two at a time, and each registry is put there at once.
    """
    if len(files) > MOST_FILES:
        raise too_many_files(len(files))
    allowance = _allowance(files)
    results: dict[int, Read | InputError] = {}

    def attempt(place: int, given: ReadOptions) -> None:
        own = Log(budget=Budget(0))
        try:
            with files[place].on_disk() as path:
                piece = read_piece(path, given, files[place].name, own, lenient_columns or len(files) > 1)
            results[place] = Read(shelf.put_aside(piece, given, own, aside) if aside else piece, own)
        except InputError as error:
            results[place] = error
            if "raw" not in log.guesses or isinstance(error, Ambiguous):
                log.guesses.update(own.guesses)
        allowance.spend(own.budget.spent if len(files) > 1 else 0)

    if aside:
        parallel(lambda place: attempt(place, options), range(len(files)), threads=2)
        results = dict(sorted(results.items()))
    for place in range(len(results), len(files)):
        progress.check()
        attempt(place, options)
    settled = _settled(options, [each.log for each in results.values() if isinstance(each, Read)])
    for place, result in results.items():
        if isinstance(result, Ambiguous) and settled != options:
            attempt(place, settled)
    return _readable(files, list(results.values()), log)


def are_large(files: Sequence[File]) -> bool:
    sizes = (
        file.member.file_size if file.member else file.path.stat().st_size for file in files if file.path.is_file()
    )
    return len(files) > 1 and sum(sizes) > shelf.LARGE_BYTES


def _allowance(files: Sequence[File]) -> Budget:
    """Each file has a budget of its own. So that a small zip of many cannot ask for much, they share one too."""
    sizes = [path.stat().st_size for path in {file.path for file in files} if path.is_file()]
    budget = Budget()
    budget.work = 3 * FREE_WORK + 2 * formats.USUAL_PACKING * sum(sizes) + FILE_WORK * len(files)
    return budget


def _settled(options: ReadOptions, logs: list[Log]) -> ReadOptions:
    """What one file leaves in doubt, the others settle if they agree."""
    found = {key: {log.guesses[key] for log in logs if key in log.guesses} for key in ("decimal", "date_order")}
    agreed = {key: values.pop() for key, values in found.items() if len(values) == 1 and not getattr(options, key)}
    return options.model_copy(update=agreed)


def _readable(files: Sequence[File], results: list[Read | InputError], log: Log) -> list[Read]:
    good = [result for result in results if isinstance(result, Read)]
    bad = [(file.name, result) for file, result in zip(files, results, strict=True) if isinstance(result, InputError)]
    if len(files) == 1 and bad:
        raise bad[0][1]
    for name, error in bad:
        if isinstance(error, Ambiguous) and (error.option != "headings" or not good):
            raise Ambiguous(error.option, "{file}: {note}", file=name, note=error.message)
    if not good:
        raise InputError("None of the files can be read. {file}: {note}", file=bad[0][0], note=bad[0][1].message)
    for name, error in bad[:20]:
        log.warn(msg("'{file}' was left out. {note}", file=name, note=error.message))
    if bad[20:]:
        log.warn(msg("These could not be read either: {files}.", files=some((name for name, _ in bad[20:]), 200)))
    return good


def grouped(reads: Sequence[Read]) -> list[list[Read]]:
    of_piece = {id(read.piece): read for read in reads}
    return [[of_piece[id(piece)] for piece in group] for group in groups_of([read.piece for read in reads])]


def gathered(group: Sequence[Read], options: ReadOptions, log: Log) -> Piece:
    """The group as one table. `log` gains the files' guesses and notes."""
    if len(group) == 1:
        log.absorb(group[0].log)
        log.budget = group[0].log.budget
        return group[0].piece
    log.guesses.update(group[0].log.guesses)
    names = [read.piece.name for read in group]
    for note in _condensed(names, [read.log.notes for read in group]):
        log.add(note)
    for warning in _condensed(names, [read.log.warnings for read in group]):
        log.warn(warning)
    log.guesses["files"] = len(group)
    for key in ("lenders", "currencies"):  # of pieces that were put aside
        if labels := {label for read in group for label in read.log.guesses.get(key, [])}:
            log.guesses[key] = sorted(labels)
    join = shelf.joined if shelf.is_shelved(group[0].piece.table) else merged
    piece = join(on_one_scale([read.piece for read in group], log), options, log)
    log.add(msg("Files read as one table: {count:,}.", count=len(group)))
    return piece


def finished(group: Sequence[Read], options: ReadOptions, log: Log) -> Reading:
    reading = finish(gathered(group, options, log), options, log)
    return replace(reading, files=tuple(read.piece.name for read in group))


def _condensed(names: list[str], notes: list[list[Message]]) -> Iterator[Message]:
    """A note that every file gets would otherwise be read a hundred times."""
    by_kind: dict[str, list[tuple[str, Message]]] = {}
    for name, own in zip(names, notes, strict=True):
        for note in own:
            by_kind.setdefault(note.text, []).append((name, note))
    for alike in by_kind.values():
        if len({str(note) for _, note in alike}) == 1 and len(alike) == len(names):
            yield alike[0][1]
            continue
        for name, note in alike[:ALIKE_NOTES]:
            yield note if name in str(note) else msg("{file}: {note}", file=name, note=note)
        if rest := list(dict.fromkeys(name for name, _ in alike[ALIKE_NOTES:])):
            yield msg("Notes like the last apply to: {files}.", files=some(rest, 12))


def require_known_names(options: ReadOptions, readings: Sequence[Reading]) -> None:
    """A typed name that is in none of the tables is a mistake, which must not pass for a choice that was followed."""
    columns = [name for reading in readings for name in (*reading.meanings, reading.guesses.get("value")) if name]
    for name in options.meanings:
        if not find_column(name, columns):
            raise InputError(
                "There is no column '{name}'. Choose among: {columns}.", name=name, columns=some(columns, 30)
            )
    lenders = [name for reading in readings for name in reading.guesses.get("lenders", [])]
    for name in options.join_lenders:
        if not find_column(name, lenders):
            raise InputError(
                "'{key}' cannot be '{value}'. Choose among: {choices}.",
                key="join_lenders",
                value=name,
                choices=some(lenders, 30),
            )
