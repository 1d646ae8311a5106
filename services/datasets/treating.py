"""Narrow a table to a scope, apply the remedies, and say what is left to know about it."""

import functools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import parse_period, window
from models.portfolio.reports import Reports
from services.datasets.sources import Source
from services.datasets.treatment import BY_COLUMN, Remedies, Treatment
from services.reading import quality, shelf
from services.reading.breaks import LEAST_STEP, splicing_factor
from services.reading.findings import Finding, about
from services.reading.incomplete import incomplete_periods, size_columns
from services.reading.panels import is_panel, text_columns, without_totals
from services.reading.presence import loans_by_lender, takeovers
from services.reading.roles import LOAN_LEVEL
from services.reading.shaping import stack
from services.storage import cache
from services.storage.files import digest

ENDINGS = ("incomplete", "doubtful")


class _Treated(NamedTuple):
    table: pd.DataFrame
    findings: list[Finding]  # what was done, and the last periods that were kept though they look incomplete


def treated(source: Source, wanted: Treatment, others: Iterable[Source] = ()) -> Source:
    """Its hash depends only on the part of `wanted` that concerns it, so other choices repeat no work. `others` are
    the other tables of the study or spec."""
    own = _concerning(source, wanted, others)
    content = digest(source.hash, own.model_dump(exclude={"remedies": {"real"}}))

    @functools.cache
    def work() -> _Treated:
        if source.kind == "cohorts":  # too large to keep twice
            return _apply(source, own)
        if (found := cache.recall(source.workspace, f"treated {content}")) is None:
            cache.remember(source.workspace, f"treated {content}", found := _apply(source, own))
        return found

    def findings() -> list[Finding]:
        if source.kind in LOAN_LEVEL:
            return _of_loans(source, own)
        if (found := cache.recall(source.workspace, f"findings {content}")) is None:
            checked = [each for each in quality.check(work().table, source.meanings) if each.kind not in ENDINGS]
            read = [each for each in source.findings() if each.kind == "reading"]
            cache.remember(source.workspace, f"findings {content}", found := [*work().findings, *read, *checked])
        return [left for each in found if (left := _unless_real(each, own.remedies))]

    unmet = tuple(column for column in wanted.scope.by_column if column not in own.scope.by_column)
    found = replace(source, hash=content, findings=findings, treatment=own, whole=source, unmet=unmet)
    if source.kind != "registry":
        return replace(found, load=lambda: work().table)

    def reports() -> Reports:
        """What was done to its outline is done to each date."""
        outline, labels = work().table, own.scope.by_column
        if own.remedies.constant_lenders and any(each.kind == "lenders" for each in work().findings):
            labels["lender"] = sorted(outline["lender"].unique())
        return source.registry().narrowed(outline, labels)

    return replace(found, load=lambda: stack(list(shelf.each_date(reports()))), reports=reports)


def _doubted(source: Source) -> set[str]:
    return {name for each in source.findings() if each.kind in ("break", "zeros") for name in each.columns}


def _concerning(source: Source, wanted: Treatment, others: Iterable[Source]) -> Treatment:
    """A remedy names a column. If several tables have one of that name, it is for those with a finding about it."""
    remedies = wanted.remedies
    columns = {column for key in BY_COLUMN for column in getattr(remedies, key) if column in source.columns}
    if columns:
        columns -= {name for other in others for name in _doubted(other)} - _doubted(source)
    named: dict[str, Any] = {
        key: {column: periods for column, periods in getattr(remedies, key).items() if column in columns}
        for key in BY_COLUMN
        if source.kind not in LOAN_LEVEL
    }
    constant = remedies.constant_lenders and {"lender", "period"} <= set(source.columns) and source.kind != "cohorts"
    if constant:
        first = wanted.start if remedies.constant_from is None else remedies.constant_from
        last = wanted.end if remedies.constant_to is None else remedies.constant_to
        named |= {"constant_lenders": True, "constant_from": first or "", "constant_to": last or ""}
    own = Remedies(incomplete=remedies.incomplete, **named)
    return Treatment(scope=wanted.scope.among(source.label_columns), remedies=own)


def _unless_real(finding: Finding, remedies: Remedies) -> Finding | None:
    """Without the columns in which the user says that it is real."""
    if finding.kind not in ("break", "zeros") or finding.remedied:
        return finding
    left = tuple(name for name in finding.columns if finding.since not in remedies.real.get(name, []))
    return replace(finding, columns=left) if left else None


def _of_loans(source: Source, own: Treatment) -> list[Finding]:
    """From the findings stored with a list of loans, which may be very long."""
    endings = _endings(_suspect_loans(source, own), own.remedies)
    is_steady = own.remedies.constant_lenders or len(own.scope.lenders) == 1
    others = [each for each in source.findings() if each.kind not in ENDINGS]
    return [*endings, *(each for each in others if not (each.kind in ("lenders", "absent") and is_steady))]


def _suspect_loans(source: Source, own: Treatment) -> list[Finding]:
    """Its last dates that look cut off. A lender that is small in the whole may be large in a scope."""
    if not own.scope.by_column:
        return [each for each in source.findings() if each.kind in ENDINGS]
    key = f"endings {digest(source.hash, own.scope.model_dump())}"
    if (found := cache.recall(source.workspace, key)) is None:
        cache.remember(
            source.workspace, key, found := list(incomplete_periods(_narrowed(source, own), source.kind, {}))
        )
    return list(found)


def _endings(found: list[Finding], remedies: Remedies) -> list[Finding]:
    dropped = {"auto": ["incomplete"], "drop": ENDINGS, "keep": []}[remedies.incomplete]

    def left_out(finding: Finding) -> Finding:
        text = msg("{period} looks incomplete, and is left out.", period=finding.since)
        return about(text, finding.kind, periods=finding.periods, remedied=True)

    return [left_out(each) if each.kind in dropped else each for each in found]


def _apply(source: Source, own: Treatment) -> _Treated:
    table = _narrowed(source, own)
    if "period" not in table:
        return _Treated(table, [])
    if source.kind in LOAN_LEVEL:
        suspect = _suspect_loans(source, own)
    else:
        suspect = list(incomplete_periods(without_totals(table), source.kind, source.meanings))
    done = _endings(suspect, own.remedies)
    if dropped := [parse_period(each.since) for each in done if each.remedied]:
        table = _rows(table, table["period"] < min(dropped), source)
    for name, periods in own.remedies.splice.items():
        for period in sorted(periods):
            table = _spliced(table, name, period, done)
    table = _trimmed(table, source, own.remedies, done)
    if own.remedies.constant_lenders:
        table = _constant(table, source, own, done)
    return _Treated(table, done)


def _rows(table: pd.DataFrame, keep: pd.Series, source: Source) -> pd.DataFrame:
    if not keep.any():
        raise InputError("No rows of '{name}' are left by the scope and remedies. Widen them.", name=source.name)
    if keep.all():
        return table
    kept = table[keep].reset_index(drop=True)
    if source.kind in LOAN_LEVEL:  # a spec may have settings for a segment that is now empty
        return kept
    coded = [name for name in text_columns(kept) if kept[name].dtype == "category"]
    return kept.assign(**{name: kept[name].cat.remove_unused_categories() for name in coded})


def _narrowed(source: Source, own: Treatment) -> pd.DataFrame:
    table = source.outline()
    for column, chosen in own.scope.by_column.items():
        present = set(table[column].dropna().unique())
        if unknown := [label for label in chosen if label not in present]:
            raise InputError(
                "'{file}' has no rows of '{label}' within the scope. Choose among: {present}.",
                file=source.name,
                label=unknown[0],
                present=some(sorted(present), 20),
            )
        table = _rows(table, table[column].isin(chosen), source)
    return table.drop(columns="currency") if own.scope.currency else table


def _spliced(table: pd.DataFrame, name: str, text: str, done: list[Finding]) -> pd.DataFrame:
    """A period with no value on either side of it needs no splice."""
    if is_panel(table):
        raise InputError("'{name}' has several rows a period, so it cannot be spliced. Start after it.", name=name)
    values = table.set_index("period")[name].dropna().sort_index()
    later = values.index[values.index >= parse_period(text).asfreq(values.index.freq, "start")]
    if len(later) in (0, len(values)):
        return table
    if (values <= 0).any():
        raise InputError("'{name}' is not always positive, so it cannot be spliced. Start after it.", name=name)
    factor = splicing_factor(values, later[0])
    words = {"name": name, "period": str(later[0]), "factor": factor}
    note = msg("'{name}' is spliced in {period}: its earlier values are multiplied by {factor:.4g}.", **words)
    if abs(math.log(factor)) < LEAST_STEP:
        note = msg(
            "'{name}' is spliced in {period}, though it shows no break there: its earlier values are multiplied by "
            "{factor:.4g}.",
            **words,
        )
    done.append(about(note, "break", [name], [later[0] - 1, later[0]], remedied=True))
    return table.assign(**{name: table[name].where(table["period"] >= later[0], factor * table[name])})


def _trimmed(table: pd.DataFrame, source: Source, remedies: Remedies, done: list[Finding]) -> pd.DataFrame:
    """A series is blank outside its periods. Balances belong together, so they lose those rows."""
    notes: list[tuple[str, pd.Series, Message]] = []
    for name, text in remedies.start.items():
        keep = table["period"] >= parse_period(text).asfreq(table["period"].dt.freq, "start")
        notes.append((name, keep, msg("'{name}' is used only from {period} on.", name=name, period=text)))
    for name, text in remedies.end.items():
        keep = table["period"] <= parse_period(text).asfreq(table["period"].dt.freq, "end")
        notes.append((name, keep, msg("'{name}' is used only up to {period}.", name=name, period=text)))
    kept = pd.Series(True, index=table.index)
    for name, keep, note in notes:
        if source.kind == "series":
            table = table.assign(**{name: table[name].where(keep)})
        else:
            kept &= keep
        done.append(about(note, "break", [name] if source.kind == "series" else [], remedied=True))
    return _rows(table, kept, source)


def _constant(table: pd.DataFrame, source: Source, own: Treatment, done: list[Finding]) -> pd.DataFrame:
    """Only the lenders that have loans at every date of the window. The publisher's total is no longer theirs."""
    rows = window(without_totals(table), own.remedies.constant_from, own.remedies.constant_to)
    active = rows
    if columns := size_columns(rows, source.kind, {} if source.kind in LOAN_LEVEL else source.meanings):
        active = rows[rows[columns].sum(axis=1) > 0]
    reports = active.groupby("lender", observed=True)["period"].nunique()
    steady = reports.index[reports == rows["period"].nunique()]
    if steady.empty:
        raise InputError("No lender reports in every period. Shorten the dates, or keep all the lenders.")
    if not (moving := sorted(set(rows["lender"].dropna()) - set(steady))):
        return table
    note = msg("Left out because they enter or leave: {lenders}.", lenders=some(moving))
    done.append(about(note, "lenders", remedied=True))
    if columns and source.kind not in LOAN_LEVEL:
        done += takeovers(loans_by_lender(rows, columns), steady)
    return _rows(table, table["lender"].isin(steady), source)
