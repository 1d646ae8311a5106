"""A page's definition, and the state of one drawing of it."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from components.content import View
from components.form import UPDATES, Form, Rerun
from components.i18n import _, say, style, use
from models.core.messages import Message
from models.core.specs import Spec
from pages.engine.viewers import SETTINGS_DROPPED, Viewer
from services.analyses.runner import Inputs
from services.analyses.subjects import spec_values
from services.datasets.record import Dataset
from services.datasets.sources import Source, Sources
from services.datasets.store import Datasets
from services.datasets.withholding import not_an_aggregate
from services.exports.provenance import provenance
from services.jobs.queue import JobRunner
from services.storage.failures import explain
from services.workspaces.workspace import Workspace

ENOUGH_PERIODS = 20  # a shorter table of series is more likely a scenario than a history


class NoData(Exception):
    """The workspace has no dataset of the kinds that a page needs."""

    def __init__(self, *kinds: str) -> None:
        self.kinds = kinds


@dataclass(frozen=True)
class Setup:
    inputs: Inputs
    spec: Any
    datasets: list[Dataset] = field(default_factory=list)


class Flash(NamedTuple):
    text: str
    tone: str  # info or error


@dataclass(frozen=True, kw_only=True)
class Page:
    name: str  # stored settings and reports refer to it, so it never changes
    path: str
    title: Message
    intro: Message
    view: Callable[["Screen", Any], View]
    setup: Callable[["Screen"], Setup] | None = None  # for an analysis: its controls, and the spec they make
    method: list[Message | str] = field(default_factory=list)  # paragraphs, and formulas as plain strings
    reportable: bool = False  # whether its exhibits can go into a report
    for_viewers: tuple[str, ...] | None = None  # patterns for the keys of its exhibits that are safe on loan-level data

    def render(self, screen: "Screen") -> View:
        with screen.discreetly():
            view = self._view(screen)
        if viewer := screen.viewer:
            if viewer.guarded(source.id for source in screen.sources):
                view = viewer.cleared(view, self.for_viewers, screen.gaps)
            if viewer.lost_settings:
                view.notes = [SETTINGS_DROPPED, *view.notes]
        return view

    def _view(self, screen: "Screen") -> View:
        if self.setup is None:
            return self.view(screen, None)
        screen.setup = self.setup(screen)
        screen.rests_on(screen.setup.inputs.sources.all, screen.setup.spec)
        return self.view(screen, screen.setup)


class Screen(Form):
    """Keys that start with @ belong to the page; the others to its `scope`, usually the page's main dataset."""

    def __init__(
        self,
        page: str,
        access: Workspace | None,
        values: Mapping[str, Any] | None = None,
        scope: str | None = None,
        action: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(values if values is not None else access.settings(page) if access else {})
        self.page = page
        self.access = access  # none under `cartera run`, which has no workspace
        self.scope = scope
        self.action = action
        self.kept = False  # whether the scope's values are saved
        self.setup: Setup | None = None
        self.spec: Spec | None = None
        self.peer_specs: list[Spec] = []  # for a page that has no spec of its own
        self.sources: list[Source] = []
        self.flashes: list[Flash] = []
        self.go: str | None = None  # an address for the browser to open
        self.next_workspace: str | None = None  # and the workspace to open it in
        self.acted = False
        self.gaps: list[str] = []  # patterns for the keys of exhibits in which something is hidden from a viewer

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

    def discreetly(self) -> AbstractContextManager[None]:
        """Within it, no error quotes loan-level data to a viewer."""
        return self.viewer.discreetly() if self.viewer else nullcontext()

    def _admitted(self, identity: str) -> Dataset:
        dataset = self.datasets.get(identity)
        return self.viewer.admit(dataset) if self.viewer else dataset

    def enter(self, scope: str, keep: bool = True) -> None:
        """The controls that follow belong to this scope. With `keep`, their values are saved for it."""
        if scope != self.scope:
            self._leave(scope)
            own = {key: value for key, value in self.values.items() if key.startswith(("@", UPDATES))}
            self.values = (self.workspace.settings(f"{self.page}:{scope}") if keep else {}) | own
        if self.viewer and keep:
            self.values = self.viewer.settings(self.values, scope)
        self.scope, self.epoch, self.kept = scope, scope, keep

    def _leave(self, scope: str) -> None:
        """An action that was sent for one dataset or report is never done to another."""
        chosen = any(value == scope for key, value in self.values.items() if key.startswith("@"))
        if self.scope is None or self.acted or (chosen and not self.action):
            return
        asked = self.action is not None and self.action.get("name") != "poll"
        self.action = None
        self.flash(
            _("This page was out of date, and now shows something else. Nothing was changed."),
            "error" if asked else "info",
        )

    def save(self, stamp: int) -> None:
        settings = {self.page: {key: value for key, value in self.values.items() if key.startswith("@")}}
        if self.kept:
            of_scope = {key: value for key, value in self.values.items() if not key.startswith("@") and key != UPDATES}
            settings[f"{self.page}:{self.scope}"] = of_scope
        for key, values in settings.items():
            if values or self.workspace.settings(key):
                self.workspace.save_settings(key, values, stamp)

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
            self.flash(say(explain(error)), "error")
            return False
        return True

    def flash(self, text: str, tone: str = "info") -> None:
        if (text, tone) not in self.flashes:
            self.flashes.append(Flash(text, tone))

    def peer(self, page: Page) -> Setup:
        """Another page as the user has set it up."""
        assert page.setup
        other, before = Screen(page.name, self.access), style()
        other.datasets = self.datasets  # so that the catalogue is read once
        other.viewer = self.viewer
        try:
            return settled(lambda: page.setup(other), other)  # type: ignore[misc]
        finally:
            use(before)

    def of_kind(self, *kinds: str) -> list[Dataset]:
        """Likeliest first: the user's own before the demo, then long histories, then by the order of kinds."""
        found = [dataset for dataset in self.datasets.all if set(dataset.kinds) & set(kinds)]
        short = [
            dataset.id
            for dataset in found
            if dataset.kind == "series" and len(dataset.profile.periods) < ENOUGH_PERIODS
        ]
        order = [*kinds, "lenders"]  # accounts that only serve as one of the kinds come last
        return sorted(found, key=lambda dataset: (dataset.synthetic, dataset.id in short, order.index(dataset.kind)))

    def pick(self, label: str, *kinds: str, also: str = "") -> Dataset:
        """The page's main dataset; `also` is a kind that it can use at a pinch. The controls that follow are
        remembered for that dataset."""
        if not (found := self.of_kind(*kinds) + (self.of_kind(also) if also else [])):
            raise NoData(*kinds)
        dataset = self.datasets.get(
            self.select("@data", label, labelled(list({each.id: each for each in found}.values())))
        )
        self.enter(dataset.id)
        dataset = self._admitted(dataset.id)
        use(replace(style(), demo=dataset.synthetic, meanings=dataset.meanings or {}))
        self.part()
        return dataset

    def pick_more(
        self, key: str, label: str, main: Dataset, *kinds: str, help: str = "", default: bool = False
    ) -> list[Dataset]:
        """Further datasets, never mixing the demo with real data. With `default`, the likeliest starts chosen."""
        found = [each for each in self.of_kind(*kinds) if each.id != main.id and each.synthetic == main.synthetic]
        chosen = []
        if found:
            chosen = self.multi(key, label, labelled(found), [found[0].id] if default else [], help, _("None"))
        self.part()
        more = [self._admitted(identity) for identity in chosen]
        meanings = {name: meaning for each in more for name, meaning in (each.meanings or {}).items()}
        use(replace(style(), meanings=meanings | style().meanings))
        return more

    def inputs(self, datasets: list[Dataset], *extra: Source) -> Inputs:
        distinct = {dataset.id: dataset for dataset in datasets}.values()
        inputs = Inputs(Sources([*map(self.datasets.source, distinct), *extra]), JobRunner(self.workspace))
        if not self.viewer:
            return inputs
        for identity in self.viewer.guarded(source.id for source in extra):  # these are read row by row
            raise not_an_aggregate(self.datasets.get(identity))
        guarded = self.viewer.guarded(self._admitted(dataset.id).id for dataset in distinct)
        return replace(inputs, loan_level=guarded, fewest=self.viewer.fewest if guarded else 0)

    def rests_on(self, sources: list[Source], spec: Spec | None = None) -> None:
        """Say what the results come from, for their source lines and the records in their exports."""
        self.sources, self.spec = sources, spec
        meanings = {name: meaning for source in reversed(sources) for name, meaning in (source.known or {}).items()}
        use(replace(style(), demo=bool(sources) and all(source.synthetic for source in sources), meanings=meanings))

    @property
    def record(self) -> dict[str, Any]:
        others = {"specs": [spec_values(spec) for spec in self.peer_specs]} if self.peer_specs else {}
        return provenance(self.spec, self.sources) | others

    @property
    def source_line(self) -> str:
        own = [source for source in self.sources if not source.synthetic]
        names = list(dict.fromkeys(name for source in own for name in source.publishers()))
        if any(source.synthetic for source in self.sources):
            names.append(_("synthetic demo data"))
        return _("Source: {names}; calculations with Cartera.", names=names) if names else ""


def settled(build: Callable[[], Any], screen: Screen) -> Any:
    """Build until no action or preset changes the values."""
    for _attempt in range(8):
        try:
            return build()
        except Rerun:
            screen.restart()
    raise RuntimeError("the page's values do not settle")


def dataset_name(dataset: Dataset) -> str:
    return say(Message(dataset.name)) if dataset.synthetic else dataset.name


def labelled(datasets: list[Dataset]) -> dict[str, str]:
    """id: name, with a number after a name that is used again."""
    labels, seen = {}, Counter[str]()
    for dataset in datasets:
        name = dataset_name(dataset)
        seen[name] += 1
        labels[dataset.id] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return labels
