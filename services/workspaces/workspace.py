"""A user's access to one workspace, and the settings and documents kept in it.

Every query here is bound to the workspace, so an id from another one finds nothing.
"""

import shutil
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, and_, or_, select
from sqlalchemy.exc import IntegrityError

from models.core.messages import InputError
from services.storage import cache
from services.storage.catalogue import datasets, documents, jobs, members, settings, users, workspaces
from services.storage.site import Site, new_id
from services.workspaces import refusals

LOCAL = "local"  # the user, and the workspace, when there is no sign-in
Role = Literal["owner", "editor", "viewer"]


class Forbidden(InputError):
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

    def forget_settings(self, dataset: str) -> None:
        self.site.write(
            settings.delete().where(settings.c.workspace == self.id, settings.c.key.endswith(f":{dataset}"))
        )

    def _document(self, kind: str, name: str) -> ColumnElement[bool]:
        return and_(documents.c.workspace == self.id, documents.c.kind == kind, documents.c.name == name)

    def document(self, kind: str, name: str = "") -> Document:
        found = self.site.row(select(documents).where(self._document(kind, name)))
        return Document(found.body, found.revision) if found else Document(None, 0)

    def document_names(self, kind: str) -> list[str]:
        return sorted(
            row.name for row in self.site.rows(select(documents.c.name).filter_by(workspace=self.id, kind=kind))
        )

    def save_document(self, kind: str, name: str, body: Any, revision: int) -> int:
        """`revision` is the one that the user saw. If the document has moved on, nothing is written."""
        self.require_editor()
        values = {"body": body, "revision": revision + 1}
        try:
            if not revision:
                self.site.write(documents.insert().values(workspace=self.id, kind=kind, name=name, **values))
            elif not self.site.write(
                documents.update().where(self._document(kind, name), documents.c.revision == revision).values(values)
            ):
                raise changed_meanwhile()
        except IntegrityError:
            raise changed_meanwhile() from None
        return revision + 1

    def delete_document(self, kind: str, name: str) -> None:
        self.require_editor()
        self.site.write(documents.delete().where(self._document(kind, name)))
        self.record("delete", kind)

    def forget_results(self) -> None:
        self.site.write(jobs.delete().filter_by(workspace=self.id))
        cache.forget(self.id, self.site.folder("cache", self.id))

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
        add = [members.insert().values(workspace=self.id, user=user, role=role)] if role else []
        self.site.write(members.delete().filter_by(workspace=self.id, user=user), *add)
        self.record("share", f"{user}: {role or 'none'}")

    def delete(self) -> None:
        self.require_owner()
        contents = [table.delete().filter_by(workspace=self.id) for table in (datasets, documents, settings, members)]
        self.site.write(*contents, workspaces.delete().filter_by(id=self.id))
        self.forget_results()
        shutil.rmtree(self.site.folder("workspaces", self.id), ignore_errors=True)
        self.record("delete", "workspace")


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


def enter(site: Site, user: str, wanted: str | None) -> Workspace:
    """The wanted workspace if the user may open it; otherwise their first, made if they have none."""
    found = accessible(site, user)
    if not found:
        try:
            return create(site, user, user, identity=LOCAL if user == LOCAL else user.encode().hex()[:200])
        except IntegrityError:
            found = accessible(site, user) or [create(site, user, user)]
    return next((workspace for workspace in found if workspace.id == wanted), found[0])


def hand_over(site: Site, user: str) -> bool:
    """Give the workspace of `cartera serve` without sign-in to an account."""
    site.write(settings.update().filter_by(user=LOCAL).values(user=user))
    return bool(site.write(workspaces.update().filter_by(owner=LOCAL).values(owner=user)))
