"""The state of one drawing of a page."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from components.fields import in_words_of_controls
from components.form import UPDATES, Form, Rerun
from components.i18n import _, say, style, use
from components.labels import shown_meanings
from components.views import basis, findings
from models.core.messages import Message
from models.core.specs import Spec, WrongValue
from pages.engine.coding import coded_record, codes_of
from pages.engine.viewers import Viewer
from services.analyses.runner import Inputs
from services.analyses.subjects import spec_values
from services.analyses.usage import Touching, findings_for
from services.datasets.record import Dataset
from services.datasets.sources import Source, Sources
from services.datasets.store import Datasets
from services.datasets.treating import treated
from services.datasets.treatment import Treatment
from services.datasets.withholding import not_an_aggregate
from services.exhibits.description import Chart, Table
from services.exports.provenance import provenance
from services.jobs.queue import JobRunner
from services.storage.failures import explain
from services.workspaces.studies import DEMO, PAGES, Study, Visit, dataset_ids
from services.workspaces.workspace import Workspace


class NoData(Exception):
    """The study has no dataset of the kinds that a page needs."""

    def __init__(self, *kinds: str) -> None:
        self.kinds = kinds


@dataclass(frozen=True)
class Setup:
    inputs: Inputs
    spec: Any
    datasets: list[Dataset] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)  # on the settings


class Flash(NamedTuple):
    text: str
    tone: str  # info or error


class Screen(Form):
    """On a page that shows a study, `values` are its settings, and the tab's own keys that start with @."""

    def __init__(
        self,
        page: str,
        access: Workspace | None,
        values: Mapping[str, Any],
        study: Study | None = None,
        action: Mapping[str, Any] | None = None,
        showing: str | None = None,
    ) -> None:
        self.page = page
        self.access = access  # none under `cartera run`, which has no workspace
        self.study = study
        self.action = action
        self.showing = showing  # the dataset or report that the page is about, if it is about one
        self.visit = Visit("", 0, study.revision if study else 0)
        self.changed: list[str] = []  # the keys that the user has just set
        self.flashes: list[Flash] = []
        self.go: str | None = None  # an address for the browser to open
        self.next_workspace: str | None = None  # and the workspace to open it in
        self.acted = False
        self.is_for_report = False
        self.gaps: list[str] = []  # patterns for the keys of exhibits in which something is hidden from a viewer
        self.lost_parts: set[str] = set()  # of the study, with settings that are kept from a viewer
        super().__init__(values, prefix=f"{page}/" if page in PAGES else "")
        if self.viewer:
            self.values, self.lost_parts = self.viewer.settings(self.values)

    def restart(self) -> None:
        super().restart()
        self.treatment: Treatment | None = None  # pages/parts/scope.py sets it
        self.parts_used = {"data", self.page}
        self.missing: list[str] = []  # names that were chosen, and that the data lack
        self.spec: Spec | None = None
        self.other_specs: list[Spec] = []  # for a page that has no spec of its own
        self.sources: list[Source] = []
        self.findings: list[Touching] = []

    @property
    def workspace(self) -> Workspace:
        assert self.access
        return self.access

    @property
    def can_edit(self) -> bool:
        return self.access is None or self.access.can_edit

    @cached_property
    def datasets(self) -> Datasets:
        return Datasets(self.workspace)

    @cached_property
    def viewer(self) -> Viewer | None:
        """None for those who may see single loans."""
        return None if self.can_edit else Viewer(self.datasets)

    @property
    def lost_settings(self) -> bool:
        return bool(self.lost_parts & self.parts_used)

    def discreetly(self) -> AbstractContextManager[None]:
        """Within it, no error quotes loan-level data to a viewer."""
        return self.viewer.discreetly() if self.viewer else nullcontext()

    @contextmanager
    def within(self, part: str) -> Iterator[None]:
        """The controls inside belong to this part of the study."""
        before, self.prefix = self.prefix, f"{part}/"
        self.parts_used.add(part)
        try:
            yield
        finally:
            self.prefix = before

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """The controls inside give their values, and are not drawn."""
        before = self.sections, self.shown, self.action
        self.sections, self.shown, self.action = [], dict(self.shown), None
        try:
            yield
        finally:
            self.sections, self.shown, self.action = before

    def watch(self, key: str, known: Collection[str]) -> None:
        """A control passes over a stored choice that is not among its options. For this one, say so."""
        chosen = self.get(key)
        for each in chosen if isinstance(chosen, list) else [chosen]:
            if isinstance(each, str) and each not in known and each not in self.missing:
                self.missing.append(each)

    def enter(self, subject: str) -> None:
        """The controls that follow are about this dataset or report. An action that was sent for one is never done
        to another."""
        if subject != self.showing:
            chosen = any(value == subject for key, value in self.values.items() if key.startswith("@"))
            was_set = any(not key.startswith("@") for key in self.changed)
            if self.showing is not None and not self.acted and (self.action or was_set or not chosen):
                asked = was_set or (self.action is not None and self.action.get("name") != "poll")
                self.action = None
                text = _("This page was out of date, and now shows something else. Nothing was changed.")
                self.flash(text, "error" if asked else "info")
            self.values = {key: value for key, value in self.values.items() if key.startswith(("@", UPDATES))}
        self.showing = self.epoch = subject

    def on(self, name: str, work: Callable[[Any], object]) -> None:
        """If this action was sent, do it once and draw the page afresh. A failure leaves the page in place."""
        if self.action and self.action.get("name") == name:
            argument, self.action = self.action.get("argument"), None
            self.acted = True
            self.attempt(lambda: work(argument))
            raise Rerun

    def attempt(self, work: Callable[[], object]) -> bool:
        try:
            work()
        except Exception as error:
            self.flash(say(self.explain(error)), "error")
            return False
        return True

    def explain(self, error: Exception) -> Message:
        """Why something failed. A wrong setting is named by its control, and not by its key in a spec."""
        return in_words_of_controls(error, self.fields) if isinstance(error, WrongValue) else explain(error)

    def flash(self, text: str, tone: str = "info") -> None:
        if (text, tone) not in self.flashes:
            self.flashes.append(Flash(text, tone))

    def use_codes(self) -> None:
        """From now on, lenders have the study's codes if it asks for them."""
        use(replace(style(), codes=codes_of(self.datasets, self.values)))

    def source(self, dataset: Dataset) -> Source:
        """Within the study's scope, and with its remedies."""
        assert self.treatment, "ask for the scope first"
        held = dataset_ids(self.values)
        others = (self.datasets.source(each) for each in self.datasets.every if each.id in held and each.table)
        return treated(self.datasets.source(dataset), self.treatment, others)

    def inputs(self, datasets: list[Dataset], *extra: Source) -> Inputs:
        distinct = {dataset.id: dataset for dataset in datasets}.values()
        inputs = Inputs(Sources([*map(self.source, distinct), *extra]), JobRunner(self.workspace))
        if not self.viewer:
            return inputs
        for identity in self.viewer.guarded(source.id for source in extra):  # these are read row by row
            raise not_an_aggregate(self.datasets.get(identity))
        guarded = self.viewer.guarded(self.viewer.admit(self.datasets.get(each.id)).id for each in distinct)
        return replace(inputs, loan_level=guarded, fewest=self.viewer.fewest if guarded else 0)

    def rests_on(self, sources: list[Source], spec: Spec | None = None) -> None:
        """Say what the results come from: for their scope, findings and source lines, and the records in exports."""
        self.sources, self.spec = sources, spec
        meanings = {name: meaning for source in reversed(sources) for name, meaning in shown_meanings(source).items()}
        is_demo = bool(sources) and all(source.synthetic for source in sources)
        use(replace(style(), demo=is_demo, meanings=meanings, is_among_results=self.page in PAGES))
        self.findings = findings_for(sources, spec) if spec else []
        if self.viewer:
            self.findings = self.viewer.findings(self.findings, self.gaps)

    @property
    def scope_words(self) -> str:
        return basis.scope_of(self.sources, self.spec) if self.spec else ""

    def sign(self, exhibit: Chart | Table) -> None:
        """Add what it rests on, unless it has a source line already."""
        if exhibit.source:
            return
        exhibit.source = basis.source_line(self.sources, self.spec, names_files=not self.is_for_report)
        exhibit.caution = findings.caution(self.findings)
        if self.spec and not exhibit.basis:
            exhibit.basis = basis.basis(self.sources, self.spec)

    @property
    def record(self) -> dict[str, Any]:
        others = {"specs": [spec_values(spec) for spec in self.other_specs]} if self.other_specs else {}
        study = {"study": study_name(self.study)} if self.study and self.page in PAGES else {}
        return coded_record(study | provenance(self.spec, self.sources) | others, style().codes)


def study_name(study: Study) -> str:
    return say(Message(study.name)) if study.id == DEMO else study.name


def dataset_name(dataset: Dataset) -> str:
    return say(Message(dataset.name)) if dataset.synthetic else dataset.name


def labelled(datasets: list[Dataset]) -> dict[str, str]:
    """id: name. Version 0.1.0 let datasets share a name; the later ones then get a number."""
    labels, seen = {}, Counter[str]()
    for dataset in sorted(datasets, key=lambda each: each.updated):
        name = dataset_name(dataset)
        seen[name] += 1
        labels[dataset.id] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return {dataset.id: labels[dataset.id] for dataset in datasets}
