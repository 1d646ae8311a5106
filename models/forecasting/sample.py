"""A VAR's sample: transforms, replaced outliers, and the exogenous and dummy terms, past and future."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.core.messages import InputError, Message, msg, some
from models.core.periods import parse_period, per_year, window
from models.core.series import common_span, indexed, regular, require_columns, require_no_gaps, require_variation
from models.core.transforms import periods_lost, transform_all
from models.forecasting.spec import VarSpec

LEAST_ROWS = 8


@dataclass(frozen=True, kw_only=True)
class Sample:
    original: pd.DataFrame  # in the file's units
    data: pd.DataFrame  # in the model's units, outliers replaced
    untreated: pd.DataFrame  # in the model's units, as they were
    extra: pd.DataFrame  # exogenous and dummy terms, for the rows that are explained
    future: pd.DataFrame  # the same terms over the horizon
    notes: list[Message]

    @property
    def terms_ahead(self) -> np.ndarray:
        """The constant and the extra terms, step by step."""
        return np.column_stack([np.ones(len(self.future)), self.future.to_numpy(float)])


def prepare(table: pd.DataFrame, spec: VarSpec) -> Sample:
    require_columns(table, list(spec.transform))
    names = [*spec.variables, *spec.exogenous]
    rows = window(table, spec.start, spec.end)
    original = regular(rows, names)
    both = common_span(transform_all(original, spec.transform))
    first, last = both.index[0], both.index[-1]
    require_no_gaps(original.loc[first:last])
    for name in names:
        if needed := periods_lost(spec.transform.get(name, "level"), per_year(both.index)):
            require_no_gaps(original.loc[first - needed : last, [name]])
    _require_rows(len(both), spec.lags)
    require_variation(both)
    notes = []
    later = rows.dropna(subset=spec.variables, how="all")["period"].max()
    if later > last:
        notes.append(
            msg(
                "Some series run to {later}, but the forecast starts after {last}, the last period that all have.",
                later=str(later),
                last=str(last),
            )
        )
    span = pd.period_range(first + spec.lags, last + spec.horizon, name="period")
    terms = _exogenous(table, both, span, spec, notes).join(_dummies(span, last, spec))
    untreated = both[spec.variables]
    data = _without_outliers(untreated, spec, notes)
    return Sample(
        original=original.loc[:last, spec.variables],
        data=data,
        untreated=untreated,
        extra=terms.loc[:last],
        future=terms.loc[last + 1 :],
        notes=notes,
    )


def _require_rows(rows: int, lags: int) -> None:
    if rows <= LEAST_ROWS:
        raise InputError(
            "Too few rows: a VAR needs at least {needed} after the transforms, and there are {rows}. Use a longer "
            "sample.",
            needed=LEAST_ROWS + 1,
            rows=rows,
        )
    if rows - lags < LEAST_ROWS:
        raise InputError(
            "Too many lags: {rows} rows allow at most {most}, not {lags}. Lower the lags or use a longer sample.",
            rows=rows,
            most=rows - LEAST_ROWS,
            lags=lags,
        )


def _exogenous(
    table: pd.DataFrame, sample: pd.DataFrame, span: pd.PeriodIndex, spec: VarSpec, notes: list[Message]
) -> pd.DataFrame:
    """Future values come from the data where they have them; otherwise the last one holds."""
    if not spec.exogenous:
        return pd.DataFrame(index=span)
    require_variation(sample.loc[span[0] :, spec.exogenous])
    reach = pd.period_range(span[0] - 13, span[-1], name="period")  # no transform looks back further
    known = transform_all(indexed(table)[spec.exogenous].reindex(reach), spec.transform).loc[span]
    if held := list(known.columns[known.isna().any()]):
        notes.append(
            msg("The data give no future values for {names}, so the last one is held over the forecast.", names=held)
        )
    return known.ffill()


def _dummies(span: pd.PeriodIndex, last: pd.Period, spec: VarSpec) -> pd.DataFrame:
    """Centred seasonal dummies, and one 0/1 term for each pandemic period in the sample."""
    columns: dict[str, np.ndarray] = {}
    year = per_year(span)
    if spec.seasonal:
        season = span.month if year == 12 else span.quarter
        for number in range(1, year):
            columns[f"season_{number}"] = np.where(season == number, 1.0, 0.0) - 1 / year
    if spec.pandemic:
        first = parse_period(spec.pandemic_start).asfreq(span.freq, "start")
        final = min(parse_period(spec.pandemic_end).asfreq(span.freq, "end"), last)
        for period in span[(span >= first) & (span <= final)]:
            columns[f"pandemic_{period}"] = np.where(span == period, 1.0, 0.0)
    return pd.DataFrame(columns, index=span)


def _without_outliers(data: pd.DataFrame, spec: VarSpec, notes: list[Message]) -> pd.DataFrame:
    """Linear interpolation between neighbours; at either end of the sample, the nearest value."""
    data = data.copy()
    for name, periods in spec.outliers.items():
        chosen = data.index.astype(str).isin([str(parse_period(text)) for text in periods])
        if chosen.sum() > len(data) / 2:
            raise InputError("More than half of '{name}' is marked as outliers. Mark fewer.", name=name)
        if chosen.any():
            data[name] = data[name].mask(chosen).interpolate(limit_direction="both")
            notes.append(
                msg(
                    "Values of '{name}' were replaced by interpolation in {periods}.",
                    name=name,
                    periods=some(data.index[chosen]),
                )
            )
        if outside := [text for text in periods if text not in data.index.astype(str)]:
            notes.append(
                msg("Outliers of '{name}' that lie outside the sample: {periods}.", name=name, periods=some(outside))
            )
    return data
