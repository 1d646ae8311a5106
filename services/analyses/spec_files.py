"""Load a spec with its data, from a TOML file or from a dict with the same keys."""

import datetime as dt
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from models.core.messages import InputError, Message, some
from models.core.periods import window
from models.core.specs import AnySpec, Spec, build
from services.analyses.classes import indicator_of
from services.analyses.spec_data import Money, entry_of, in_money, load
from services.analyses.subjects import SUBJECTS
from services.datasets.sources import Source, Sources
from services.datasets.treating import treated
from services.datasets.treatment import BY_COLUMN, Remedies, Scope, Treatment
from services.reading import text
from services.reading.collection import require_known_names
from services.reading.findings import Finding
from services.reading.frames import require_calendar

_READING_KEYS = ("columns", "meanings", "totals", "join_lenders", "currency", "exchange_rates")  # also at the top


@dataclass(frozen=True)
class LoadedSpec:
    spec: Spec
    sources: list[Source]
    notes: list[Message]  # what the reader changed, and what looks wrong in the data
    reading: dict[str, Any]  # the spec's keys on how to read the data
    rate_series: list[str]  # those that gave exchange rates
    code_phrase: str  # if lenders are to have codes in place of their names
    joined: list[str]  # the lenders' names that were joined to others


def load_file(path: Path) -> LoadedSpec:
    return load_values(_toml(path), path.parent)


def load_values(given: Mapping[str, Any], folder: Path) -> LoadedSpec:
    """Files are named relative to `folder`."""
    values = dict(given)
    kind = values.pop("kind", None)
    if not isinstance(kind, str) or kind not in SUBJECTS:
        raise InputError(
            "'{key}' cannot be '{value}'. Choose among: {choices}.",
            key="kind",
            value="" if kind is None else str(kind),
            choices=list(SUBJECTS),
        )
    data = values.pop("data", [])
    entries = list(data) if isinstance(data, list | tuple) else [data]
    if all(map(_is_blank, entries)):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="data")
    shared = values.pop("read", {})
    if not isinstance(shared, dict):
        raise InputError("'{key}' is missing or empty. Give it a value.", key="read")
    shared = _plain(shared | {key: values.pop(key) for key in _READING_KEYS if key in values})
    if isinstance(values.get("pd"), dict):  # they concern the balances, so they may be given with them
        shared |= _plain({key: value for key, value in values["pd"].items() if key in Money.model_fields})
        values["pd"] = {key: value for key, value in values["pd"].items() if key not in Money.model_fields}
    money = build(Money, {key: value for key, value in shared.items() if key in Money.model_fields})
    options = {key: value for key, value in shared.items() if key not in Money.model_fields}
    synthetic = bool(values.pop("synthetic", False))
    phrase = values.pop("lender_codes", "") or ""
    if not isinstance(phrase, str):
        raise InputError("'lender_codes' takes a secret phrase in quotes, from which the codes are made. Give one.")
    scenario = values.pop("scenario", None) if kind == "stress" else None
    scope, remedies = _table(values, "scope", Scope), _table(values, "remedies", Remedies)
    spec = build(SUBJECTS[kind].spec, _plain(values))

    listed = [entry_of(_plain_entry(each), f"data[{place}]", folder, options) for place, each in enumerate(entries)]
    loaded = load(listed)
    for entry in listed:
        require_known_names(entry.options, [each.reading for each in loaded])
    loaded = in_money(loaded, money)
    whole = [each.source for each in loaded]
    _require_columns(scope, whole)
    dated = indicator_of(spec) or spec
    treatment = Treatment(scope=scope, remedies=_by_heading(remedies, whole), start=dated.start, end=dated.end)
    sources = [treated(source, treatment, whole) for source in whole]
    notes = [note for each, source in zip(loaded, sources, strict=True) for note in each.notes(_findings(source))]
    if not _is_blank(scenario):
        paths, *_ = load([entry_of(_plain_entry(scenario), "scenario", folder, options)])
        sources.append(replace(paths.source, kind="scenario"))
        notes += paths.notes(paths.reading.warnings)  # a scenario is meant to look like a break
    sources = [replace(source, synthetic=synthetic) for source in sources]
    rate_series = [rate for rate in money.exchange_rates.values() if isinstance(rate, str)]
    joined = [name for entry in listed for name in entry.options.join_lenders]
    return LoadedSpec(spec, sources, notes, shared, rate_series, phrase.strip(), joined)


def _table(values: dict[str, Any], key: str, keys: type[AnySpec]) -> AnySpec:
    given = values.pop(key, {})
    if not isinstance(given, Mapping):
        raise InputError("'{key}' must be a table that gives each name its value. Correct it.", key=key)
    return build(keys, _plain(given))


def _require_columns(scope: Scope, sources: list[Source]) -> None:
    for column in scope.by_column:
        if not any(column in source.label_columns for source in sources):
            raise InputError("No file has a column for the {role}. Map it, or take it out of the scope.", role=column)


def _by_heading(remedies: Remedies, sources: list[Source]) -> Remedies:
    """With each column spelled as its file does. One that no file has, or a period outside it, is refused."""
    respelled: dict[str, Any] = {key: {} for key in BY_COLUMN}
    for key in BY_COLUMN:
        for name, given in getattr(remedies, key).items():
            found = [
                (source, column) for source in Sources(sources).with_dates() for column in source.columns_for([name])
            ]
            if not found:
                raise InputError(
                    "There is no column '{name}'. Choose among: {columns}.",
                    name=name,
                    columns=some(Sources(sources).columns(), 30),
                )
            for source, column in found:
                for period in [given] if isinstance(given, str) else given:
                    window(source.load(), period, period)
                respelled[key][column] = given
    return remedies.model_copy(update=respelled)


def _findings(source: Source) -> list[Finding]:
    """What was remedied, and what `cartera read` would print and still holds. Under a scope, its own findings too."""
    assert source.whole and source.treatment
    now, printed = source.findings(), source.whole.findings()
    if source.treatment.scope.by_column:
        return now
    still = [each for each in printed if each.kind not in ("break", "zeros", "lenders", "absent") or each in now]
    return [*still, *(each for each in now if each.remedied or each.kind == "merged")]


def _plain_entry(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return {key: value if key == "file" else _plain(value) for key, value in entry.items()}


def _plain(value: Any) -> Any:
    """pandas' objects as the tables, lists and text that a spec file has."""
    if isinstance(value, pd.Series) and isinstance(value.index, pd.RangeIndex):
        return _plain(list(value))
    if isinstance(value, Mapping | pd.Series):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Period):
        require_calendar(value.freqstr)
        return str(value)
    if isinstance(value, dt.datetime) and value is not pd.NaT:
        return f"{value:%Y-%m}"
    return value


def _is_blank(entry: Any) -> bool:
    return entry is None or (isinstance(entry, str) and not entry)


def _toml(path: Path) -> dict[str, Any]:
    try:
        content = text.decode(path.read_bytes())
        return tomllib.loads(content.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError:
        raise InputError("The file '{name}' cannot be opened. Check its name and folder.", name=str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "The spec is not valid TOML: {reason}. Text needs straight quotes, and paths forward slashes.",
            reason=str(error),
        ) from None
