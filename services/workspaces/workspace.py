"""A user's access to one workspace, and the settings and documents kept in it.

Every query here is bound to the workspace, so an id from another one finds nothing.
"""

import time
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, UpdateBase, and_, or_, select
from sqlalchemy.exc import IntegrityError

from models.core.messages import InputError
from services.storage import cache
from services.storage.catalogue import audit, deleted, documents, jobs, members, settings, users, workspaces
from services.storage.files import digest
from services.storage.site import Site, new_id
from services.workspaces import refusals

LOCAL = "local"  # the user, and the workspace, when there is no sign-in
BIN_DAYS = 30
READING = "reading"  # the task of a job that reads a file
Role = Literal["owner", "editor", "viewer"]


class Forbidden(InputError):
    pass


class Gone(InputError):
    pass


def changed_meanwhile() -> InputError:
    return InputError(
        "Someone else changed this since you opened it, so yours was not saved. Look at it again, then repeat your "
        "change."
    )


@dataclass(frozen=True)
class Document:
    body: Any
    revision: int  # 0 if it does not exist yet

    @property
    def version(self) -> str:
        """Tells it from any other document that has had its name, since their revisions all start at 1."""
        return digest(self.revision, self.body)


@dataclass(frozen=True)
class Workspace:
    site: Site
    id: str
    name: str
    user: str
    role: Role

    @property
    def can_edit(self) -> bool:
        return self.role != "viewer"

    def require_editor(self) -> None:
        if not self.can_edit:
            refusals.record(self.site, self.user, "refused", self.id, "not an editor")
            raise Forbidden(
                "Viewers cannot change this workspace or see single loans. Ask its owner to make you an editor."
            )

    def require_owner(self) -> None:
        if self.role != "owner":
            refusals.record(self.site, self.user, "refused", self.id, "not the owner")
            raise Forbidden("Only the workspace's owner can do this.")

    def record(self, action: str, detail: str = "") -> None:
        self.site.record(self.user, action, self.id, detail)

    def settings(self, key: str) -> dict[str, Any]:
        """The user's own; until they have any, the latest of an editor. Nobody's overwrite another's."""
        mine = settings.c.user == self.user
        query = select(settings.c.body).where(
            settings.c.workspace == self.id, settings.c.key == key, or_(mine, settings.c.shared)
        )
        found = self.site.row(query.order_by(mine.desc(), settings.c.stamp.desc()).limit(1))
        return found.body if found else {}

    def save_settings(self, key: str, body: dict[str, Any], stamp: int) -> None:
        """A request that arrives after a later one is ignored."""
        identity = {"workspace": self.id, "user": self.user, "key": key}
        values = {"stamp": stamp, "shared": self.can_edit, "body": body}
        update = settings.update().filter_by(**identity).where(settings.c.stamp <= stamp).values(values)
        if not self.site.write(update):
            try:
                self.site.write(settings.insert().values(identity | values))
            except IntegrityError:
                self.site.write(update)

    def _document(self, kind: str, name: str) -> ColumnElement[bool]:
        return and_(documents.c.workspace == self.id, documents.c.kind == kind, documents.c.name == name)

    def document(self, kind: str, name: str = "") -> Document:
        found = self.site.row(select(documents).where(self._document(kind, name)))
        return Document(found.body, found.revision) if found else Document(None, 0)

    def document_names(self, kind: str) -> list[str]:
        return sorted(
            row.name for row in self.site.rows(select(documents.c.name).filter_by(workspace=self.id, kind=kind))
        )

    def save_document(self, kind: str, name: str, body: Any, revision: int, can_wait: bool = False) -> int:
        """`revision` is the one that the user saw. If the document has moved on, nothing is written. A change that
        `can_wait` does not draw on a full disk's reserve."""
        self.require_editor()
        values = {"body": body, "revision": revision + 1}
        this = documents.update().where(self._document(kind, name), documents.c.revision == revision)
        try:
            if not revision:
                self.site.write(documents.insert().values(workspace=self.id, kind=kind, name=name, **values))
            elif not self.site.write(this.values(values), can_wait=can_wait):
                raise changed_meanwhile()
        except IntegrityError:
            raise changed_meanwhile() from None
        return revision + 1

    def _as_seen(self, kind: str, name: str, version: str) -> Document:
        self.require_editor()
        document = self.document(kind, name)
        if not document.revision or document.version != version:
            raise changed_meanwhile()
        return document

    def rename_document(self, kind: str, name: str, version: str, new_name: str) -> None:
        seen = documents.c.revision == self._as_seen(kind, name, version).revision
        try:
            renamed = self.site.write(documents.update().where(self._document(kind, name), seen).values(name=new_name))
        except IntegrityError:
            renamed = 0
        if not renamed:
            raise changed_meanwhile()

    def delete_document(self, kind: str, name: str, version: str) -> None:
        """`version` is the one that the user saw."""
        document = self._as_seen(kind, name, version)
        removal = documents.delete().where(self._document(kind, name), documents.c.revision == document.revision)
        self.to_bin(kind, new_id(), name, document.body, removal)

    def forget_results(self) -> None:
        """Stop the workspace's analyses and drop their results. Files that are being read go on."""
        self.site.write(jobs.delete().filter_by(workspace=self.id).where(jobs.c.task != READING))
        cache.forget(self.id, self.site.folder("cache", self.id))

    def bin_entry(self, kind: str, identity: str, name: str, body: Any) -> UpdateBase:
        entry = {"id": identity, "workspace": self.id, "kind": kind, "name": name, "user": self.user}
        return deleted.insert().values(**entry, expires=time.time() + BIN_DAYS * 86_400, body=body)

    def to_bin(self, kind: str, identity: str, name: str, body: Any, removal: UpdateBase) -> None:
        """Put this in the bin if, and only if, `removal` finds its row. services/workspaces/deleted.py takes it out."""
        try:
            moved = self.site.write(self.bin_entry(kind, identity, name, body), removal, only_if_last=True)
        except IntegrityError:
            moved = 0
        if not moved:
            raise changed_meanwhile()
        self.record("delete", identity if kind == "dataset" else kind)

    def members(self) -> dict[str, str]:
        return {
            row.user: row.role
            for row in self.site.rows(select(members).filter_by(workspace=self.id).order_by(members.c.user))
        }

    def share(self, user: str, role: str | None) -> None:
        """No role takes the access away."""
        self.require_owner()
        if (
            role not in ("editor", "viewer", None)
            or user == self.user
            or not self.site.row(select(users).filter_by(name=user))
        ):
            raise InputError(
                "There is no other user '{name}'. Check the name; with single sign-on, they must sign in once first.",
                name=user,
            )
        if role is None and user not in self.members():
            raise changed_meanwhile()
        add = [members.insert().values(workspace=self.id, user=user, role=role)] if role else []
        self.site.write(members.delete().filter_by(workspace=self.id, user=user), *add)
        self.record("share", f"{user}: {role or 'none'}")

    def delete(self) -> None:
        self.require_owner()
        with self.site.lock():  # so that no upload ends halfway through
            self.to_bin("workspace", self.id, self.name, {}, workspaces.delete().filter_by(id=self.id))
        self.site.write(jobs.delete().filter_by(workspace=self.id))
        self.forget_results()


def accessible(site: Site, user: str) -> list[Workspace]:
    """The user's own workspaces, then those shared with them."""
    joined = workspaces.outerjoin(members, and_(members.c.workspace == workspaces.c.id, members.c.user == user))
    query = (
        select(workspaces, members.c.role)
        .select_from(joined)
        .where(or_(workspaces.c.owner == user, members.c.user == user))
    )
    rows = site.rows(query.order_by(workspaces.c.owner != user, workspaces.c.name, workspaces.c.id))
    return [Workspace(site, row.id, row.name, user, "owner" if row.owner == user else row.role) for row in rows]


def create(site: Site, user: str, name: str, identity: str | None = None) -> Workspace:
    workspace = Workspace(site, identity or new_id(), name, user, "owner")
    site.write(workspaces.insert().values(id=workspace.id, name=name, owner=user))
    return workspace


def named(site: Site, user: str, identity: object) -> Workspace:
    """The workspace that a request names, and never another. Without sign-in there is one, so it need not be named."""
    if not identity and not site.config.sign_in:
        return enter(site, user, None)
    for workspace in accessible(site, user):
        if workspace.id == identity:
            return workspace
    raise Gone(
        "The workspace of this page was deleted, or is no longer shared with you. Nothing was changed. Reload the page."
    )


def enter(site: Site, user: str, *wanted: object) -> Workspace:
    """For a page that opens: the first wanted workspace that the user may open, else their first, made if need be."""
    found = accessible(site, user)
    if not found:
        with site.lock():  # a first visit sends several requests at once
            found = accessible(site, user) or [create(site, user, user, _first_id(site, user))]
    return next((each for identity in wanted for each in found if each.id == identity), found[0])


def _first_id(site: Site, user: str) -> str:
    """A user's ids are never used again, or a page left open on a deleted workspace would reach the new one."""
    if user == LOCAL and not site.row(select(audit.c.id).filter_by(workspace=LOCAL).limit(1)):
        taken = site.row(select(workspaces.c.id).filter_by(id=LOCAL))
        return new_id() if taken else LOCAL
    return new_id()


def hand_over(site: Site, user: str) -> bool:
    """Give the workspace of `cartera serve` without sign-in to an account."""
    site.write(settings.update().filter_by(user=LOCAL).values(user=user))
    return bool(site.write(workspaces.update().filter_by(owner=LOCAL).values(owner=user)))
