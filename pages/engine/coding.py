"""The codes that a study puts in place of its lenders' names."""

import hmac
from collections.abc import Mapping
from typing import Any

from components.i18n import codes_for
from services.datasets.record import MOST_LABELS, Dataset
from services.datasets.store import Datasets
from services.exhibits.codes import Codes
from services.workspaces.studies import dataset_ids

SWITCH, PHRASE = "scope/codes", "scope/code_phrase"


def codes_of(datasets: Datasets, settings: Mapping[str, Any]) -> Codes | None:
    """With no phrase, the workspace has one of its own, which comes from the server's secret."""
    if not settings.get(SWITCH):
        return None
    workspace, held = datasets.workspace, dataset_ids(dict(settings))
    own = hmac.digest(str(workspace.site.secret_key()).encode(), f"codes {workspace.id}".encode(), "sha256").hex()
    used = [each for each in datasets.every if each.id in held and each.table]
    names = frozenset(name for each in used for name in _lenders(datasets, each))
    others = [found for each in used for role, found in each.profile.labels.items() if role != "lender"]
    others += [each.profile.columns for each in used]
    phrase = str(settings.get(PHRASE) or "").strip() or own
    return codes_for(names, phrase, frozenset(label for found in others for label in found))


def _lenders(datasets: Datasets, dataset: Dataset) -> list[str]:
    """With the names that were joined to others."""
    names = dataset.profile.labels.get("lender", [])
    if len(names) >= MOST_LABELS:
        names = list(map(str, datasets.source(dataset).outline()["lender"].dropna().unique()))
    return [*names, *dataset.options.join_lenders]


def coded_record(record: dict[str, Any], codes: Codes | None) -> dict[str, Any]:
    return codes.within(record) | {"lender_codes": True} if codes else record
