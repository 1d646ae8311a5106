"""The one gate between loan-level data and a viewer. It fails closed.

A page that rests on such data shows a viewer only the exhibits that it lists in `Page.for_viewers`, and only the
notes and errors that quote no data. `services.analyses.disclosure` hides the small cells within those exhibits.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from typing import Any

from components.content import Block, Remark, Tab, View, exhibits_in
from components.i18n import _, say
from models.core.messages import InputError, Message, msg
from models.portfolio.registry import ONE_SEGMENT, RATINGS
from services.analyses.disclosure.cells import NOTES
from services.analyses.usage import Touching
from services.datasets.record import Dataset
from services.datasets.store import Datasets
from services.datasets.withholding import Census, Withheld, census, not_an_aggregate, too_few
from services.reading.findings import about
from services.storage import cache
from services.workspaces.studies import dataset_ids, part_of, quotes

# The values of a message that hold a setting, a date, a count or a statistic of many periods: never a label or a cell
HARMLESS = {
    *("name", "key", "bound", "choices", "needed", "most", "lags", "horizon", "months", "step", "replicates"),
    *("period", "periods", "date", "first", "last", "later", "start", "end", "count", "rows", "loans", "share"),
    *("effect", "mean", "top", "root", "rhat", "effective", "iterations", "burn_in", "order"),
    *("origin", "until", "lag", "floor", "rate", "yearly", "level", "other", "published", "keys"),
}
LABELS = {"lenders", "cohorts", "names"}  # harmless in a note if no group is hidden
RANGE = {"name", "value", "low", "high"}  # of a series outside the range that a model was fitted on
FROM_LOANS = "from_loans"  # true in a setting that holds results of loan-level data, such as a pinned forecast


class Viewer:
    """What is being kept from a viewer during one drawing of a page."""

    def __init__(self, datasets: Datasets) -> None:
        self.datasets = datasets
        self.fewest = datasets.site.config.min_debtors
        self.met_loans = False  # whether the page has taken up loan-level data
        self.met_small_labels = False

    def is_guarded(self, dataset: Dataset) -> bool:
        """The demo is fictional, so its results need no guard."""
        return not dataset.synthetic and self.datasets.grain(dataset) != "aggregate"

    def guarded(self, identities: Iterable[str]) -> frozenset[str]:
        return frozenset(each for each in identities if self.is_guarded(self.datasets.get(each)))

    def admit(self, dataset: Dataset) -> Dataset:
        """The dataset without the labels of its small groups, if a viewer may run analyses on it at all."""
        if not self.is_guarded(dataset):
            return dataset
        if self.datasets.grain(dataset) == "opaque":
            raise not_an_aggregate(dataset)
        self.met_loans = True
        small, has_small_sums = self._census(dataset)
        if has_small_sums:
            raise too_few(self.fewest)
        self.met_small_labels |= bool(small)
        return dataset.model_copy(
            update={"profile": dataset.profile.model_copy(update={"labels": self.labels(dataset)})}
        )

    def labels(self, dataset: Dataset) -> dict[str, list[str]]:
        """Those that a viewer may be offered."""
        if not self.is_guarded(dataset):
            return dataset.profile.labels
        if self.datasets.grain(dataset) == "opaque":
            return {}
        small = self._census(dataset).small_labels
        return {role: [each for each in found if each not in small] for role, found in dataset.profile.labels.items()}

    def _census(self, dataset: Dataset) -> Census:
        workspace, key = self.datasets.workspace.id, f"census {dataset.table} {self.fewest}"
        if (found := cache.recall(workspace, key)) is None:
            cache.remember(workspace, key, found := census(dataset, self.datasets.source(dataset).outline, self.fewest))
        return found

    def settings(self, values: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
        """A study's settings go to the browser. These are they without any that name what is hidden, and the parts
        that lost some."""
        if not (identities := dataset_ids(values)) and not any(map(part_of, values)):
            return values, set()
        opaque = [each for each in self.datasets.own if self.datasets.grain(each) == "opaque"]
        public = {name for each in self.datasets.all if each not in opaque for name in each.profile.numbers}
        secret = {name for each in opaque for name in (*each.profile.numbers, *each.profile.series)} - public
        used = [each for each in self.datasets.every if each.id in identities]
        offered = {label for each in used for found in self.labels(each).values() for label in found}
        if any(self.is_guarded(each) for each in self.datasets.own):
            secret |= {label for each in used for found in each.profile.labels.values() for label in found} - offered
            secret |= _chosen_groups(values) - offered  # of a dataset that it had, or of an old mapping
        secret -= set(RATINGS)
        kept = {key: value for key, value in values.items() if not quotes(key, value, secret)}
        kept = {key: value for key, value in kept.items() if not (isinstance(value, dict) and value.get(FROM_LOANS))}
        return kept, {part_of(key) or "" for key in values.keys() - kept.keys()}

    def findings(self, found: list[Touching], gaps: list[str]) -> list[Touching]:
        """Of those about loan-level data, only the ones that quote none of it."""
        guarded = self.guarded(each.source.id for each in found)
        shown = []
        for source, finding in found:
            if source.id not in guarded or _is_harmless(finding) or finding.kind == "scope":
                shown.append(Touching(source, finding))
            elif finding.kind in ("incomplete", "doubtful"):
                text = msg("{period} looks incomplete, and is included.", period=finding.since)
                shown.append(Touching(source, about(text, finding.kind, periods=finding.periods)))
            elif finding.kind == "absent":
                text = msg("Some lenders skip a period, which makes false jumps.")
                shown.append(Touching(source, about(text, finding.kind, periods=finding.periods)))
            elif NOTES not in gaps:
                gaps.append(NOTES)
        return shown

    @contextmanager
    def discreetly(self) -> Iterator[None]:
        """An error that may quote loan-level data gives way to one that does not."""
        try:
            yield
        except InputError as error:
            if isinstance(error, Withheld) or not self.met_loans or _is_harmless(error.message):
                raise
            raise Withheld(
                "These data and settings give no result. The reason is withheld from viewers, since it may quote "
                "single loans. Ask an editor to open this page."
            ) from None

    def cleared(self, view: View, allowed: tuple[str, ...] | None, gaps: list[str]) -> View:
        """A view of loan-level data with only the `allowed` exhibits, and with a reason for each gap."""
        if allowed is None:
            raise Withheld("Withheld from viewers: this page may show single loans. Ask to be made an editor.")

        def tab(build: Callable[[], list[Block]]) -> list[Block]:
            with self.discreetly():
                return [self._block(block, allowed, gaps) for block in build()]

        may_name = not self.met_small_labels and "*" not in gaps
        notes = [note for note in view.notes if _is_harmless(note) or (may_name and note.values.keys() <= LABELS)]
        if len(notes) < len(view.notes) or NOTES in gaps:
            notes.append(NOTES_WITHHELD)
        if "*" in gaps:
            notes.insert(0, self.gap)
        return replace(
            view,
            notes=notes,
            main=[self._block(block, allowed, gaps) for block in view.main],
            tabs={key: Tab(each.label, partial(tab, each.build)) for key, each in view.tabs.items()},
        )

    def _block(self, block: Block, allowed: tuple[str, ...], gaps: list[str]) -> Block:
        for exhibit in exhibits_in([block]):
            if not matches(exhibit.key, allowed):
                return Remark(_("Viewers do not see single loans."))
            if matches(exhibit.key, gaps):
                exhibit.note = f"{exhibit.note} {say(self.gap)}".strip()
        return block

    @property
    def gap(self) -> Message:
        return msg(
            "Viewers do not see figures that rest on fewer than {fewest} loans, nor those that would give them away. "
            "Some are left out here.",
            fewest=self.fewest,
        )


NOTES_WITHHELD = msg("Some notes are withheld from viewers, since they may name single loans or small groups.")
SETTINGS_DROPPED = msg(
    "Settings that name single loans or small groups do not apply to viewers, so results may differ."
)


def matches(key: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)


def _is_harmless(message: Message) -> bool:
    return message.values.keys() <= HARMLESS or message.values.keys() - {"unit"} == RANGE


def _chosen_groups(values: dict[str, Any]) -> set[str]:
    """The labels that the scope names, and the segments that the Losses page has settings for."""
    lenders = values.get("scope/lenders")
    chosen = [values.get(f"scope/{key}") for key in ("segment", "lender_type")]
    chosen += lenders if isinstance(lenders, list) else []
    chosen += [key.partition(":")[2] for key in values if key.startswith("losses/default_from:")]
    return {each for each in chosen if isinstance(each, str)} - {ONE_SEGMENT}
