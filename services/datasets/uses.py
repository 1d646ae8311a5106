"""The studies and reports that rest on a dataset."""

from services.workspaces import report_documents, studies
from services.workspaces.studies import Study
from services.workspaces.workspace import Workspace


def studies_using(workspace: Workspace, dataset: str) -> list[Study]:
    return [study for study in studies.listed(workspace) if dataset in study.dataset_ids]


def reports_using(workspace: Workspace, dataset: str) -> list[str]:
    """Their names. An exhibit keeps the datasets that it was added with, whatever its study has now."""
    return [
        name
        for name in workspace.document_names(report_documents.KIND)
        if any(
            dataset in studies.dataset_ids(item.settings)
            for item in report_documents.load(workspace, name).report.shown
        )
    ]
