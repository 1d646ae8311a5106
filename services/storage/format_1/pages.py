"""What each page of format 1 showed, as the settings of a study that gives the same numbers."""

import re
from dataclasses import dataclass
from typing import Any

from models.core.names import fold
from models.core.periods import parse_period
from models.portfolio.segments import segment_kind

Values = dict[str, Any]
# What a page needs of its study. Pages can share one if they agree on every key that both claim. A key is one of the
# study's settings, or a page's name with all of that page's settings.
Claims = dict[str, Any]
JOINED = ("data/series", "data/scenarios")  # lists that need not agree, since each model names its own datasets
KINDS = {  # of dataset that each page offered: first these, and then at a pinch those
    "indicator": (("balances", "registry"), ("series",)),
    "macro": (("series",), ("balances",)),
    "forecasts": (("series",), ("balances",)),
    "losses": (("registry", "cohorts"), ()),
}
_FILTERS = {"lenders": "lender", "lender_type": "lender_type", "segment": "segment", "balanced": "lender"}
_DEFINITIONS = re.compile(r"performing|default|exit_rate.*|write_offs|days:.*|scale|order")
_OF_THE_TAB = ("#", "tab", "@data", "suggesting", "name", "saved", "opened")
_DEMO_LABELS = {"lender": [], "lender_type": [], "segment": ["commercial", "microcredit"]}


@dataclass(frozen=True)
class OldDataset:
    id: str
    name: str = ""
    kind: str = ""
    profile: Any = None

    @classmethod
    def of(cls, body: Values) -> "OldDataset":
        profile, classes = body["profile"], body["classes"]
        has_classes = profile["kind"] == "series" and classes.get("performing") and classes.get("default")
        return cls(body["id"], body["name"], "balances" if has_classes else profile["kind"], profile)

    @property
    def is_demo(self) -> bool:
        return self.id.startswith("demo-")

    def listed(self, key: str) -> Any:
        return self.profile[key] if self.profile else []

    @property
    def labels(self) -> dict[str, list[str]]:
        return dict(self.listed("labels")) if not self.is_demo else {} if self.kind == "series" else _DEMO_LABELS


DEMO = [OldDataset(f"demo-{kind}", "Demo", kind) for kind in ("balances", "series", "registry", "lenders")]


class OldPages:
    """One user's pages. `datasets` are newest first, and `stored` is their settings by key."""

    def __init__(self, datasets: list[OldDataset], stored: dict[str, Values]) -> None:
        self.datasets, self.stored = datasets, stored

    def _of_kind(self, kinds: tuple[str, ...]) -> list[OldDataset]:
        def is_short(each: OldDataset) -> bool:
            return each.kind == "series" and not each.is_demo and len(each.listed("periods")) < 20

        found = [each for each in self.datasets if each.kind in kinds]
        return sorted(found, key=lambda each: (each.is_demo, is_short(each), kinds.index(each.kind)))

    def get(self, identity: str) -> OldDataset:
        """One that was deleted stays in its role, so that its exhibits say so."""
        return next((each for each in (*self.datasets, *DEMO) if each.id == identity), OldDataset(identity))

    def dataset_of(self, page: str) -> OldDataset | None:
        """The one that the page opened on."""
        page = "indicator" if page == "stress" else page
        offered = [each for kinds in KINDS[page] for each in self._of_kind(kinds)]
        wanted = self.stored.get(page, {}).get("@data")
        return next((each for each in self.datasets if each.id == wanted and each.kind), next(iter(offered), None))

    def _further(self, chosen: Any, main: OldDataset) -> list[OldDataset]:
        found = {each.id: each for each in self.datasets if each.id != main.id and each.is_demo == main.is_demo}
        return [found[identity] for identity in chosen or [] if identity in found]

    def claims(self, page: str, dataset: OldDataset | None = None, values: Values | None = None) -> Claims:
        """For the page as it opened, or on this dataset, or with these values too."""
        if not (dataset := dataset or self.dataset_of(page)):
            return {}
        values = self.stored.get(f"{page}:{dataset.id}", {}) if values is None else values
        values = {key: value for key, value in values.items() if key not in _OF_THE_TAB}
        convert = {"indicator": self._indicator, "losses": self._losses, "stress": self._stress}
        found = convert[page](dataset, values) if page in convert else self._of_series(page, dataset, values)
        return found | {"is_demo": dataset.is_demo}

    def _peer(self, page: str, like: OldDataset) -> Claims:
        found = self.claims(page)
        return found if found.get("is_demo") == like.is_demo else {}

    def _indicator(self, dataset: OldDataset, values: Values) -> Claims:
        more = self._further(values.get("more"), dataset)
        claims: Claims = {"data/balances": dataset.id, "data/series": [e.id for e in more if e.kind != "registry"]}
        if registries := [each.id for each in more if each.kind == "registry"]:
            claims["data/loans"] = registries[0]
        claims |= _scope([dataset], values)
        own = {}
        if dataset.kind == "registry":
            values.pop("performing", None)
            own["definitions/default_from"] = min(values.pop("default", None) or [None], key=str)
        for key, value in values.items():
            part = "scope" if key in ("start", "end") else "definitions" if _DEFINITIONS.fullmatch(key) else "indicator"
            own[f"{part}/{key}"] = value
        return claims | {"indicator": own}

    def _of_series(self, page: str, dataset: OldDataset, values: Values) -> Claims:
        """They took every lender of a table, whatever the indicator's filters were."""
        used = [dataset, *self._further(values.pop("more", None), dataset)]
        identities = [each.id for each in used]
        claims = _scope(used, {}) | {"data/series": identities, page: _under(page, values | {"data": identities})}
        rates = self._peer("indicator", dataset) if page == "macro" else {}
        is_on_rates = str(values.get("target", "@")).startswith("@")
        return merged(claims, rates) if is_on_rates or agree(claims, rates) else claims

    def _losses(self, dataset: OldDataset, values: Values) -> Claims:
        """Default began at C, or B for microcredit, and the segments' LGDs did not follow the stress test's."""
        claims = _scope([dataset], values) | {"data/loans": dataset.id}
        series = self._further(values.pop("series", None), dataset)
        if columns := [name for each in series for name in each.listed("numbers")]:
            likely = [name for name in columns if re.search("activ|imae|gdp|pib|ibc|igae|emae", fold(name))]
            values.setdefault("growth", [*likely, *columns][0])
        is_lettered = {fold(label) for label in dataset.labels.get("rating", [])} <= set("abcde")
        published = {}
        for segment in dataset.labels.get("segment", ["all"])[:12]:
            is_micro = segment_kind(segment) == "microcredit"
            published[f"losses/lgd:{segment}"] = 0.65 if is_micro else 0.55
            if dataset.kind == "registry" and is_lettered:
                values.setdefault(f"default_from:{segment}", "B" if is_micro else "C")
        own = {f"definitions/{key}": values.pop(key) for key in ("scale", "order") if key in values}
        found = {"losses": own | _under("losses", values), "published_lgd": published}
        return claims | found | {"data/series": [each.id for each in series]}

    def _stress(self, dataset: OldDataset, values: Values) -> Claims:
        claims = self.claims("indicator", dataset)
        for page in ("macro", "forecasts"):
            peer = self._peer(page, dataset)
            claims = merged({key: value for key, value in peer.items() if key in (page, "data/series")}, claims)
        accounts = [each.id for each in self._of_kind(("lenders",)) if each.is_demo == dataset.is_demo][:1]
        claims["data/lenders"] = [each.id for each in self._further(values.pop("lenders", accounts), dataset)]
        registry = self._further(values.pop("registry", ["demo-registry"]), dataset)
        if registry:
            claims["data/loans"] = registry[0].id
        own = {"definitions/lgd": round(100 * values.pop("lgd"), 6)} if values.get("lgd") is not None else {}
        if (minimum := values.pop("minimum_capital", None)) is not None:
            own["capital/minimum"] = minimum
        files = self._scenario_files(dataset, claims)
        values.setdefault("scenario:way", "file" if files else "replay")
        chosen = self._further([values.get("scenario:file")], dataset)
        claims["data/scenarios"] = list(dict.fromkeys(each.id for each in (*files, *chosen)))
        return claims | {"stress": own | _under("stress", values | {"registry": bool(registry)})}

    def _scenario_files(self, balances: OldDataset, claims: Claims) -> list[OldDataset]:
        """The series that start just where the history ends. The first was the scenario, unless told otherwise."""
        var = claims.get("forecasts", {})
        ends = [each.listed("periods")[-1:] for each in (balances, *map(self.get, var.get("forecasts/data", [])))]
        ends += [[end] for end in (claims["indicator"].get("scope/end"), var.get("forecasts/end")) if end]
        if not all(ends):
            return []
        first = str(parse_period(min(ends)[0]) + 1)
        return [each for each in self._of_kind(("series",)) if each.listed("periods")[:1] == [first]]


def _under(part: str, values: Values) -> Values:
    return {f"{part}/{key}": value for key, value in values.items()}


def _scope(datasets: list[OldDataset], values: Values) -> Claims:
    """The page's filters, taken out of its values. It claims those that its tables have a column for, set or not."""
    chosen = {key: values.pop(key, None) or None for key in _FILTERS}
    return {f"scope/{key}": chosen[key] for key in _FILTERS if any(_FILTERS[key] in each.labels for each in datasets)}


def agree(one: Claims, other: Claims) -> bool:
    return all(one[key] == other[key] for key in one.keys() & other.keys() if key not in JOINED)


def merged(one: Claims, other: Claims) -> Claims:
    """Where they differ, the `other` decides."""
    return one | other | {key: list(dict.fromkeys([*one.get(key, []), *other.get(key, [])])) for key in JOINED}


def as_settings(claims: Claims) -> Values:
    settings = {key: value for key, value in claims.items() if "/" in key}
    for page in (*KINDS, "stress"):
        settings |= claims.get(page, {})
    settings = {key: value for key, value in settings.items() if value or not key.startswith(("data/", "scope/"))}
    if settings.get("definitions/default_from", "") is None:
        del settings["definitions/default_from"]
    if "definitions/lgd" in settings:
        settings = claims.get("published_lgd", {}) | settings
    for page in ("macro", "forecasts", "losses"):
        for key in ("start", "end"):  # the indicator's dates are now the study's, which the others did not follow
            if f"scope/{key}" in settings and not settings.get(f"{page}/{key}"):
                settings[f"{page}/{key}"] = "all"
        if len(series := settings.get("data/series", [])) == 1 and settings.get(f"{page}/data") == series:
            del settings[f"{page}/data"]
    return settings | {"remedies/incomplete": "keep", "forecasts/in_levels": True, "stress/models": "own"}
