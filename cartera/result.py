"""What `cartera.run` gives."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from components.i18n import LANGUAGES, Style, _, say, using
from models.core.messages import InputError
from models.core.specs import Spec
from models.core.threads import limit_threads
from services.analyses.runner import Inputs
from services.exports.provenance import provenance
from services.exports.text import frame_csv
from services.storage.files import as_path, atomic

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_A_COLUMN_A_LENDER = ("by_lender", "default_rate_by_lender")


@contextmanager
def working_in(language: str) -> Iterator[None]:
    """In this language, errors too, and on one BLAS thread. The caller's process is left as it was."""
    if language not in list(LANGUAGES):
        raise InputError(
            "'{key}' cannot be '{value}'. Choose among: {choices}.",
            key="language",
            value=language,
            choices=sorted(LANGUAGES),
        )
    with limit_threads(), using(Style(language)):
        try:
            yield
        except InputError as error:
            with using(Style(language)):
                error.args = (say(error.message),)
            raise


class Result:
    """`tables` are DataFrames by the names of the CSV files, and `notes` the warnings that go with them."""

    def __init__(
        self,
        inputs: Inputs,
        spec: Spec,
        tables: dict[str, pd.DataFrame],
        notes: list[str],
        style: Style,
        reading: dict[str, Any],
    ) -> None:
        self._inputs, self._spec, self._language = inputs, spec, style.language
        self._page_style = replace(Style.of(style.language), codes=style.codes)
        record = provenance(spec, inputs.sources.all) | {"read": reading}
        if codes := style.codes:
            tables = {name: codes.table(table, name in _A_COLUMN_A_LENDER) for name, table in tables.items()}
            record = codes.within(record) | {"lender_codes": True}
        self._computed = tables  # shared with the cache, so the user gets copies
        self.tables = {name: table.reset_index(drop=True).copy() for name, table in tables.items()}
        self.notes = notes
        self._record: dict[str, Any] = record | {"notes": list(notes)}

    def __repr__(self) -> str:
        return "\n".join([f"Tables: {', '.join(self.tables)}", *(f"Note: {note}" for note in self.notes)])

    @cached_property
    def figures(self) -> "dict[str, Figure]":
        """The charts of the spec's page, by name. They are drawn when first asked for."""
        from components.notebook import notebook_figure
        from pages.report.entries import spec_report
        from services.exhibits.description import Chart

        with working_in(self._language), using(self._page_style):
            exhibits = [entry.exhibit for entry in spec_report(self._inputs, self._spec).entries]
        return {exhibit.key: notebook_figure(exhibit) for exhibit in exhibits if isinstance(exhibit, Chart)}

    def save(self, folder: str | os.PathLike[str], report: bool = False) -> None:
        """Write what `cartera run` writes: a CSV for each table as it was computed, and run.json. With `report`,
        also report.html, report.docx and report.xlsx."""
        files = {f"{name}.csv": frame_csv(table).encode() for name, table in self._computed.items()}
        files["run.json"] = json.dumps(self._record, indent=2, default=str).encode()
        with working_in(self._language):
            target = as_path(folder)
            reused = (target / "run.json").exists()
            if report:
                files |= self._reports()
            try:
                for name, content in files.items():
                    with atomic(target / name) as temporary:
                        temporary.write_bytes(content)
            except OSError as error:
                raise InputError(
                    "The folder '{folder}' cannot be written ({reason}). Check the path and the free space.",
                    folder=os.fspath(folder),
                    reason=error.strerror,
                ) from None
            found = [*target.glob("*.csv"), *target.glob("report.*")]
            if reused and (others := sorted(path.name for path in found if path.name not in files)):
                warnings.warn(
                    _("These files in the folder are not from this run: {names}.", names=others), stacklevel=2
                )

    def _reports(self) -> dict[str, bytes]:
        from pages.report.entries import spec_report
        from services.exports.reports import REPORT_FORMATS

        with using(self._page_style):
            report = spec_report(self._inputs, self._spec)
            report = replace(report, notes=self._record["notes"])
            return {f"report.{suffix}": REPORT_FORMATS[suffix](report) for suffix in ("html", "docx", "xlsx")}
