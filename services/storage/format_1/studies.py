"""A workspace's page settings, scenarios and reports in format 1, as its studies and reports in format 2."""

import time
from typing import Any

from models.core.names import unused_name
from services.storage.files import digest
from services.storage.format_1.pages import (
    DEMO,
    KINDS,
    Claims,
    OldDataset,
    OldPages,
    Values,
    agree,
    as_settings,
    merged,
)

Rows = dict[str, list[dict[str, Any]]]  # by table
PAGES = ("stress", "indicator", "macro", "forecasts", "losses")  # the stress test first, since it joins three
_DEMO_DATA = {"data/balances": "demo-balances", "data/series": ["demo-series"], "data/loans": "demo-registry"}


def with_studies(rows: Rows) -> Rows:
    """The tables `documents`, `settings` and `deleted` as format 2 has them."""
    owners = {row["id"]: row["owner"] for row in rows["workspaces"]}
    owners |= {row["id"]: row["user"] for row in rows["deleted"] if row["kind"] == "workspace"}
    changed: Rows = {"documents": [], "settings": [], "deleted": []}
    tables = (*changed, "datasets", "members")
    for identity in sorted({row["workspace"] for table in tables for row in rows[table]}):
        own = {table: [row for row in rows[table] if row["workspace"] == identity] for table in tables}
        for table, found in _Workspace(identity, owners.get(identity, ""), own).upgraded().items():
            changed[table] += found
    return changed


class _Workspace:
    def __init__(self, identity: str, owner: str, rows: Rows) -> None:
        self.id, self.owner, self.rows = identity, owner, rows
        bodies = sorted((row["body"] for row in rows["datasets"]), key=lambda body: -body["updated"])
        hides_demo = any(row["kind"] == "hide_demo" and row["body"] for row in rows["documents"])
        self.datasets = [*map(OldDataset.of, bodies), *([] if hides_demo else DEMO)]
        self.scenarios = {row["name"]: row["body"] for row in rows["documents"] if row["kind"] == "scenario"}
        self.users = list(dict.fromkeys([owner, *sorted(row["user"] for row in (*rows["settings"], *rows["members"]))]))
        self.studies: list[tuple[Claims, Values]] = []  # each with its stored body

    def _pages_of(self, user: str) -> OldPages:
        """A user had their own settings for a page; until then, the latest of an editor."""
        usable = [row for row in self.rows["settings"] if row["user"] == user or row["shared"]]
        usable.sort(key=lambda row: (row["user"] == user, row["stamp"]))
        return OldPages(self.datasets, {row["key"]: row["body"] for row in usable})

    def _wanted_by(self, user: str) -> list[Claims]:
        """The pages as they opened, and then as the user had left them on other datasets. Pages share a study if
        they can."""
        pages, wanted = self._pages_of(user), []
        for page in PAGES:
            if not (dataset := pages.dataset_of(page)):
                continue
            is_set = bool(pages.stored.get(f"{page}:{dataset.id}"))
            is_usable = dataset.kind in KINDS["indicator" if page == "stress" else page][0]
            if is_set or (is_usable and not dataset.is_demo):
                wanted.append(pages.claims(page))
        wanted.sort(key=lambda claims: claims["is_demo"])
        for row in sorted(self.rows["settings"], key=lambda row: -row["stamp"]):
            page, _, identity = row["key"].partition(":")
            if row["user"] == user and row["body"] and identity and page in PAGES:
                wanted.append(pages.claims(page, pages.get(identity)))
        packed: list[Claims] = []
        for claims in wanted:
            place = next((place for place, other in enumerate(packed) if agree(other, claims)), len(packed))
            packed[place : place + 1] = [merged(claims, packed[place]) if packed[place:] else claims]
        return packed

    def _settings(self, claims: Claims) -> Values:
        """Every study has all the scenarios, as the whole workspace did."""
        settings = as_settings(merged(_DEMO_DATA, claims) if claims.get("is_demo") else claims)
        files = [values.get("scenario:file") for values in self.scenarios.values()]
        files = [each.id for each in self.datasets if each.id in files]
        if files and "stress" in claims and not claims["is_demo"]:
            settings["data/scenarios"] = list(dict.fromkeys([*settings.get("data/scenarios", []), *files]))
        return settings | {f"scenarios/{name}": values for name, values in self.scenarios.items()}

    def _study(self, claims: Claims, user: str) -> str:
        """Its id. Users who had the same settings share one. It is named after its main dataset."""
        settings = self._settings(claims)
        if same := next((body for _, body in self.studies if body["settings"] == settings), None):
            return str(same["id"])
        held = [settings.get("data/balances"), settings.get("data/loans"), *settings.get("data/series", [])]
        names = [self._pages_of(user).get(identity).name.rsplit(".", 1)[0] for identity in held if identity]
        name = next(filter(None, names), "Cartera")[:50] + (f" · {user}" if len(self.users) > 1 else "")
        body = {
            "id": digest(self.id, len(self.studies))[:24],
            "name": unused_name(name, [body["name"] for _, body in self.studies]),
            "created": time.time() - len(self.studies),  # newest first is then this order
            "settings": settings,
            "edits": {},
        }
        self.studies.append((claims, body))
        return str(body["id"])

    def _item(self, item: Values) -> Values:
        """Stress and overview items followed the reader's other pages. They take the owner's as they are now."""
        pages, page = self._pages_of(self.owner), item["page"]
        if page != "overview":
            claims = pages.claims(page, pages.get(item["scope"]), item["values"])
        elif source := {"fan": "forecasts", "heat-map": "indicator"}.get(item["key"]):
            claims = pages.claims(source)
        else:
            claims = self.studies[0][0] if self.studies else {"is_demo": True}
        data = {key: value for key, value in claims.items() if key.startswith("data/") or key == "is_demo"}
        fitting = [each for each in self.studies if agree(each[0], claims)]
        near = [each for each in self.studies if agree(each[0], data)]
        if fitting:
            claims = merged(claims, fitting[0][0])
        study = (fitting or near)[0][1]["id"] if fitting or near else self._study(claims, self.owner)
        kept = {key: value for key, value in item.items() if key not in ("values", "scope")}
        return kept | {"study": study, "settings": self._settings(claims)}

    def _body(self, row: Values) -> Any:
        if row["kind"] == "report":
            return row["body"] | {"items": [self._item(item) for item in row["body"].get("items", [])]}
        if row["kind"] == "scenario":  # in the bin
            return {"study": self._any_study(), "values": row["body"]}
        return row["body"]

    def _any_study(self) -> str:
        return self.studies[0][1]["id"] if self.studies else self._study({"is_demo": True}, self.owner)

    def upgraded(self) -> Rows:
        settings = [row for row in self.rows["settings"] if row["key"].partition(":")[0] not in (*PAGES, "overview")]
        for user in self.users:
            if found := [self._study(claims, user) for claims in self._wanted_by(user)]:
                last = {"key": "study", "stamp": 0, "shared": user == self.owner, "body": {"id": found[0]}}
                settings.append({"workspace": self.id, "user": user} | last)
        if self.scenarios:
            self._any_study()
        documents = [row | {"body": self._body(row)} for row in self.rows["documents"] if row["kind"] != "scenario"]
        deleted = [row | {"body": self._body(row)} for row in self.rows["deleted"]]
        for _claims, body in self.studies:
            documents.append({"workspace": self.id, "kind": "study", "name": body["id"], "revision": 1, "body": body})
        return {"documents": documents, "settings": settings, "deleted": deleted}
