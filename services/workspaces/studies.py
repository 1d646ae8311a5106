"""Saved studies. A stored format: docs/workspace.md lists the keys of `settings`."""

import time
from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any, NamedTuple

from pydantic import BaseModel, Field
from sqlalchemy import select

from models.core.messages import InputError, msg
from models.core.names import unused_name
from services.storage.catalogue import documents
from services.storage.site import new_id
from services.workspaces.workspace import Gone, Workspace, changed_meanwhile

KIND = "study"
PAGES = ("overview", "indicator", "macro", "losses", "forecasts", "stress", "lenders")  # each has a part of its own
PARTS = ("data", "scope", "remedies", "definitions", "capital", "scenarios", *PAGES)
MOST_UNDONE = 20  # changes that a study remembers
DEMO = "demo"
DEMO_NAME = msg("Demo economy")
DEMO_DATA = {
    "data/balances": "demo-balances",
    "data/series": ["demo-series"],
    "data/loans": "demo-registry",
    "data/lenders": ["demo-lenders"],
}
Settings = dict[str, Any]  # by "part/key"; only what a user has set


def part_of(key: str) -> str | None:
    part, slash, _rest = key.partition("/")
    return part if slash and part in PARTS else None


def settings_in(values: Mapping[str, Any]) -> Settings:
    """Those of a page's values that belong to its study."""
    return {key: value for key, value in values.items() if part_of(key)}


def quotes(key: str, value: Any, names: Collection[str]) -> bool:
    """Whether a setting has one of these names in its value, or after a colon in its key."""
    if isinstance(value, dict):
        return any(quotes(f"{key}:{inner}", each, names) for inner, each in value.items())
    if isinstance(value, list) and value:
        return any(quotes(key, each, names) for each in value)
    parts = key.split(":")  # a name may hold a colon itself
    in_key = (":".join(parts[start:end]) for start, end in combinations(range(1, len(parts) + 1), 2))
    return any(each in names for each in in_key) or (isinstance(value, str) and value in names)


class Edit(BaseModel):
    """The last change to one setting, or to a paragraph."""

    revision: int
    user: str
    visit: str
    stamp: int


class Visit(NamedTuple):
    """One request from one open page."""

    id: str
    stamp: int  # it rises with each request
    seen: int  # the revision of the study that the page shows


class Undo(BaseModel):
    """What it takes to undo one change."""

    id: str
    keys: list[str]  # that it changed
    before: Settings  # the values that they had; a key that is not here was not set


class Study(BaseModel):
    id: str
    name: str
    created: float = 0
    settings: Settings = {}
    edits: dict[str, Edit] = {}
    undo: list[Undo] = []  # the last changes, the latest at the end
    revision: int = Field(default=0, exclude=True)  # the catalogue's; 0 for a demo that nobody has changed

    @property
    def synthetic(self) -> bool:
        return any(identity.startswith("demo-") for identity in self.dataset_ids)

    @property
    def dataset_ids(self) -> list[str]:
        return dataset_ids(self.settings)

    def unseen(self, visit: Visit) -> dict[str, Edit]:
        """What others have changed since this page was last drawn."""
        return {key: edit for key, edit in self.edits.items() if edit.revision > visit.seen and edit.visit != visit.id}


def dataset_ids(settings: Settings, role: str = "") -> list[str]:
    """Those in one role, or in any."""
    held = [value for key, value in settings.items() if part_of(key) == "data" and role in ("", key[len("data/") :])]
    found = [each for value in held for each in (value if isinstance(value, list) else [value])]
    return list(dict.fromkeys(each for each in found if isinstance(each, str)))


def listed(workspace: Workspace) -> list[Study]:
    """Newest first, and the demo last."""
    rows = workspace.site.rows(select(documents).filter_by(workspace=workspace.id, kind=KIND))
    found = {row.name: Study(**row.body, revision=row.revision) for row in rows}
    found.setdefault(DEMO, Study(id=DEMO, name=DEMO_NAME.text, settings=dict(DEMO_DATA)))
    shown = [study for study in found.values() if not (study.synthetic and workspace.document("hide_demo").body)]
    return sorted(shown, key=lambda study: (study.synthetic, study.id == DEMO, -study.created, study.name))


def get(workspace: Workspace, identity: object) -> Study:
    for study in listed(workspace):
        if study.id == identity:
            return study
    raise Gone("The study of this page was deleted. Nothing was changed. Restore it from the bin, or reload the page.")


def _checked_name(workspace: Workspace, name: str, identity: str = "") -> str:
    name = name.strip()[:80]
    if not name:
        raise InputError("A name cannot be empty. Type one.")
    if any(study.name == name and study.id != identity for study in listed(workspace)):
        raise InputError("A study is called '{name}' already. Choose another name.", name=name)
    return name


def free_name(workspace: Workspace, name: str) -> str:
    return unused_name(name[:74], [study.name for study in listed(workspace)])


def create(workspace: Workspace, name: str, settings: Settings) -> Study:
    study = Study(id=new_id(), name=_checked_name(workspace, name), created=time.time(), settings=settings)
    study.revision = workspace.save_document(KIND, study.id, study.model_dump(), 0)
    return study


def rename(workspace: Workspace, study: Study, name: str) -> None:
    renamed = study.model_copy(update={"name": _checked_name(workspace, name, study.id)})
    workspace.save_document(KIND, study.id, renamed.model_dump(), study.revision)


def delete(workspace: Workspace, study: Study) -> None:
    """To the bin. Its datasets stay, and so do reports' exhibits, which keep their own settings."""
    workspace.require_editor()
    removal = documents.delete().filter_by(workspace=workspace.id, kind=KIND, name=study.id, revision=study.revision)
    workspace.to_bin(KIND, study.id, study.name, study.model_dump(), removal)


def delete_scenario(workspace: Workspace, study: Study, name: str, visit: Visit) -> None:
    """To the bin."""
    workspace.require_editor()
    if (key := f"scenarios/{name}") not in study.settings:
        raise changed_meanwhile()
    edit = Edit(revision=study.revision + 1, user=workspace.user, visit=visit.id, stamp=visit.stamp)
    kept = {other: value for other, value in study.settings.items() if other != key}
    body = study.model_copy(update={"settings": kept, "edits": study.edits | {key: edit}}).model_dump()
    this = documents.update().filter_by(workspace=workspace.id, kind=KIND, name=study.id, revision=study.revision)
    entry = {"study": study.id, "values": study.settings[key]}
    workspace.to_bin("scenario", new_id(), name, entry, this.values(body=body, revision=edit.revision))


def last_change(study: Study, parts: Collection[str]) -> Undo | None:
    """The last change to any of these parts that has not been undone."""
    return next((each for each in reversed(study.undo) if any(part_of(key) in parts for key in each.keys)), None)


def undo(workspace: Workspace, study: Study, identity: object, visit: Visit) -> Study:
    """The study with the settings that it had before that change."""
    step = next((each for each in study.undo if each.id == identity), None)
    if step is None:
        raise changed_meanwhile()
    edit = Edit(revision=study.revision + 1, user=workspace.user, visit=visit.id, stamp=visit.stamp)
    update = {
        "settings": {key: value for key, value in study.settings.items() if key not in step.keys} | step.before,
        "edits": study.edits | dict.fromkeys(step.keys, edit),
        "undo": [each for each in study.undo if each is not step],
        "revision": edit.revision,
    }
    undone = study.model_copy(update=update)
    workspace.save_document(KIND, study.id, undone.model_dump(), study.revision)
    return undone


def _undo_after(study: Study, settings: Settings, visit: Visit) -> list[Undo]:
    """The study's list of changes, once it has these settings. All that one request sets is one change. Saved
    scenarios are left out: they have the bin."""
    keys = [key for key in _differing(study.settings, settings) if part_of(key) != "scenarios"]
    if not keys:
        return study.undo
    steps, identity = list(study.undo), f"{visit.id} {visit.stamp}"
    step = steps.pop() if steps and steps[-1].id == identity else Undo(id=identity, keys=[], before={})
    new = [key for key in keys if key not in step.keys]
    before = step.before | {key: study.settings[key] for key in new if key in study.settings}
    return [*steps, Undo(id=identity, keys=[*step.keys, *new], before=before)][-MOST_UNDONE:]


def _differing(one: Settings, other: Settings) -> list[str]:
    absent = object()
    return [key for key in one | other if one.get(key, absent) != other.get(key, absent)]


def change(
    workspace: Workspace, study: Study, settings: Settings, visit: Visit, touched: Collection[str] = ()
) -> Study:
    """Give the study these settings. Others' changes to other settings are kept; if one of these was changed and
    the page has not shown that, nothing is written. `touched` keys count as changed even if they are as before, so
    that an earlier request which arrives late does not undo them."""
    keys = _differing(study.settings, settings)
    for _attempt in range(5):
        if clash := next((edit for key, edit in study.unseen(visit).items() if key in keys), None):
            raise InputError(
                "{user} has just changed that setting, so yours was not saved. The page now shows theirs; repeat "
                "your change if you still want it.",
                user=editor_of(workspace, clash),
            )
        keys = [key for key in dict.fromkeys([*keys, *touched]) if not _is_overtaken(study.edits.get(key), visit)]
        if not keys:
            return study
        edit = Edit(revision=study.revision + 1, user=workspace.user, visit=visit.id, stamp=visit.stamp)
        kept = {key: value for key, value in study.settings.items() if key not in keys}
        merged = kept | {key: settings[key] for key in keys if key in settings}
        update = {
            "settings": merged,
            "undo": _undo_after(study, merged, visit),
            "edits": study.edits | dict.fromkeys(keys, edit),
            "revision": edit.revision,
        }
        changed = study.model_copy(update=update)
        try:
            workspace.save_document(KIND, study.id, changed.model_dump(), study.revision, can_wait=True)
            return changed
        except InputError:
            workspace.require_editor()
            study = get(workspace, study.id)
    raise changed_meanwhile()


def _is_overtaken(edit: Edit | None, visit: Visit) -> bool:
    """Whether a later request of the same page got there first."""
    return edit is not None and edit.visit == visit.id and edit.stamp > visit.stamp


def editor_of(workspace: Workspace, edit: Edit) -> Any:
    return msg("Another tab") if edit.user == workspace.user else edit.user


def news(workspace: Workspace, study: Study, visit: Visit) -> Any:
    """Who changed the study last, if someone did since this page was drawn."""
    edits = study.unseen(visit).values()
    return editor_of(workspace, max(edits, key=lambda edit: edit.revision)) if edits else None
