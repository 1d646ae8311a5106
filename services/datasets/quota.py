"""The limit on what one user's workspaces may hold."""

from sqlalchemy import select, union

from services.datasets.record import Dataset
from services.storage.catalogue import datasets, deleted, workspaces
from services.workspaces.workspace import Workspace


def room(workspace: Workspace) -> float:
    """Bytes that the workspace's owner may still upload, counting their bin. Without sign-in there is no quota."""
    site = workspace.site
    if not site.config.sign_in:
        return float("inf")
    owner = select(workspaces.c.owner).filter_by(id=workspace.id).scalar_subquery()
    owned = union(
        select(workspaces.c.id).where(workspaces.c.owner == owner),
        select(deleted.c.id).where(deleted.c.kind == "workspace", deleted.c.user == owner),
    )
    rows = site.rows(select(datasets.c.body).where(datasets.c.workspace.in_(owned)))
    rows += site.rows(select(deleted.c.body).where(deleted.c.kind == "dataset", deleted.c.workspace.in_(owned)))
    sizes = {  # a dataset's versions share their files
        (dataset.version_of or dataset.id, file.hash): file.size
        for dataset in (Dataset.model_validate(row.body) for row in rows)
        for file in dataset.uploads
    }
    return site.config.quota_gb * 2**30 - sum(sizes.values())
