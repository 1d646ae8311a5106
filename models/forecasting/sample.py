"""A VAR's sample: transforms, replaced outliers, and the exogenous and dummy terms, past and future."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from models.core import seasons
from models.core.messages import InputError, Message, grave, minor, msg, some
from models.core.periods import parse_period, per_year, window
from models.core.series import common_span, regular, require_columns, require_no_gaps, require_variation
from models.core.transforms import periods_lost, transform_all
from models.forecasting.spec import VarSpec

LEAST_ROWS = 8


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The origin is the last period that every series has."""

    observed: pd.DataFrame  # the variables up to the origin, as the file has them
    original: pd.DataFrame  # the same with outliers replaced. Paths go on from here
    data: pd.DataFrame  # `original` in the model's units
    exogenous: pd.DataFrame  # those series up to the origin, in the file's units
    extra: pd.DataFrame  # exogenous and dummy terms, for the rows that are explained
    future: pd.DataFrame  # the same terms over the horizon
    later: pd.DataFrame  # over the horizon, the values of all series that are taken as known; the rest are blank
    outturn: pd.DataFrame  # over the horizon, the variables' values after the spec's `end`. They are never used
    notes: list[Message]

    @property
    def terms_ahead(self) -> np.ndarray:
        """The constant and the extra terms, step by step."""
        return np.column_stack([np.ones(len(self.future)), self.future.to_numpy(float)])

    @property
    def exogenous_ahead(self) -> pd.DataFrame:
        """In the file's units: their later values, and after those the last one held."""
        whole = pd.concat([self.exogenous, self.later[self.exogenous.columns]])
        return pd.DataFrame({name: seasons.held(whole[name]) for name in whole}, index=whole.index).loc[
            self.later.index
        ]

    @cached_property
    def seasonal_variables(self) -> list[str]:
        return [str(name) for name, values in self.original.items() if seasons.seasons_of(values).exist]

    def knowing(self, later: pd.DataFrame, spec: VarSpec) -> "Sample":
        """The same sample with these as its later values. One that is marked as an outlier stays unknown."""
        later = later.reindex(index=self.future.index, columns=spec.series).astype(float)
        for name, periods in spec.outliers.items():
            later.loc[later.index.astype(str).isin(periods), name] = np.nan
        known = replace(self, later=later)
        if not spec.exogenous:
            return known
        terms = transform_all(pd.concat([self.exogenous, known.exogenous_ahead]), spec.transform)
        return replace(known, future=self.future.assign(**terms.loc[later.index]))


def prepare(table: pd.DataFrame, spec: VarSpec) -> Sample:
    require_columns(table, list(spec.transform))
    names = spec.series
    observed = regular(window(table, spec.start, spec.end), names)
    notes: list[Message] = []
    original = _without_outliers(observed, spec, notes)
    both = common_span(transform_all(original, spec.transform))
    first, last = both.index[0], both.index[-1]
    require_no_gaps(original.loc[first:last])
    for name in names:
        if needed := periods_lost(spec.transform.get(name, "level"), per_year(both.index)):
            require_no_gaps(original.loc[first - needed : last, [name]])
    _require_rows(len(both), spec.lags)
    require_variation(both)
    span = pd.period_range(first + spec.lags, last + spec.horizon, name="period")
    if spec.exogenous:
        require_variation(both.loc[span[0] :, spec.exogenous])
    terms = both[spec.exogenous].reindex(span).join(_dummies(span, last, spec))
    ahead = regular(table, names).reindex(span[span > last])
    is_outturn = ahead.index > parse_period(spec.end).asfreq(span.freq, "end") if spec.end else ahead.index < last
    sample = Sample(
        observed=observed.loc[:last, spec.variables],
        original=original.loc[:last, spec.variables],
        data=both[spec.variables],
        exogenous=original.loc[:last, spec.exogenous],
        extra=terms.loc[:last],
        future=terms.loc[last + 1 :],
        later=ahead,
        outturn=ahead.loc[is_outturn, spec.variables].dropna(how="all"),
        notes=notes,
    )
    # Rows after `end` that have only exogenous series are a path that the user supplied, and no outturn.
    usable = ahead if sample.outturn.empty else ahead[~is_outturn]
    latest = usable[spec.variables].last_valid_index()
    if latest and not spec.later_values:
        notes.append(
            msg(
                "Some series run to {later}, but the forecast starts after {last}, the last period that all have.",
                later=str(observed[spec.variables].last_valid_index()),
                last=str(last),
            )
        )
    return sample.knowing(usable if spec.later_values else usable[spec.exogenous], spec)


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


def _without_outliers(observed: pd.DataFrame, spec: VarSpec, notes: list[Message]) -> pd.DataFrame:
    """In the file's units, since a transform would spread one wrong value over several periods."""
    original = observed.copy()
    for name, periods in spec.outliers.items():
        shared = common_span(observed).index
        values = observed[name].loc[: shared[-1]]
        chosen = values.notna() & values.index.astype(str).isin([str(parse_period(text)) for text in periods])
        if chosen.sum() > values.count() / 2:
            raise InputError("More than half of '{name}' is marked as outliers. Mark fewer.", name=name)
        replaced = values.index[chosen]
        if chosen.any():
            original.loc[replaced, name] = seasons.filled(values.mask(chosen)).loc[replaced]
            notes.append(
                msg(
                    "Values of '{name}' were replaced by interpolation in {periods}.", name=name, periods=some(replaced)
                )
            )
        if outside := [text for text in periods if text not in observed[name].dropna().index.astype(str)]:
            notes.append(
                minor("Outliers of '{name}' that lie outside the sample: {periods}.", name=name, periods=some(outside))
            )
    return original


def unmodelled_seasons(sample: Sample, spec: VarSpec) -> list[str]:
    """The seasonal variables whose forecasts will have no seasons."""
    if spec.seasonal or spec.lags >= per_year(sample.data.index):
        return []
    return [name for name in sample.seasonal_variables if spec.transform.get(name) not in ("yoy", "yoy_diff")]


def notes_on_the_future(sample: Sample, spec: VarSpec) -> list[Message]:
    """What is taken as known over the horizon, what is held, and seasons that the forecast will lack."""
    notes = []
    later = sample.later.dropna(axis=1, how="all")
    if len(later.columns):
        notes.append(
            minor(
                "All series run to {last}. The later values of {names}, the last from {later}, are taken as known.",
                last=str(sample.data.index[-1]),
                names=some(later.columns),
                later=str(later.last_valid_index()),
            )
        )
    if held := [name for name in spec.exogenous if sample.later[name].isna().any()]:
        notes.append(
            msg(
                "Where no future values are given for {names}, the last level is held, so its change and its growth "
                "fall to zero.",
                names=held,
            )
        )
    if seasonal := unmodelled_seasons(sample, spec):
        notes.append(
            grave(
                "These series are seasonal, and the VAR will take a season's rise or fall for a lasting one: {names}. "
                "Turn on seasonal dummies, or use yearly growth.",
                names=some(seasonal),
            )
        )
    return notes
