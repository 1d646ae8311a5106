"""The automatic forecast, what drives it, and its record."""

from collections.abc import Sequence

import pandas as pd

from components.content import Block, Figure, Remark, View
from components.exhibits import category_chart, fan, line, mark, observed, outturn, table, time_chart
from components.i18n import _, percent, period_label, say
from components.views.basis import span_words
from components.views.forecasting.forecasts import Overlay, headline
from components.words import change_units, difference, name, own_units, word
from models.core.periods import frequency
from models.forecasting.automatic import AutomaticResult
from services.exhibits.description import GREY, Chart

COLOUR = 3


def rivals(result: AutomaticResult, until: pd.Period) -> Overlay:
    """The automatic forecast's median and no change, to draw beside another forecast."""
    last = result.history.tail(1)
    median = pd.concat([last, result.forecast.set_index("period")["q50"].loc[:until]])
    flat = pd.Series(last.iloc[0], index=median.index)
    marks = [
        line(_("Automatic forecast"), median, COLOUR, dashed=True),
        line(word("no_change"), flat, GREY, dashed=True, width=1.1),
    ]
    return Overlay(marks, record_words(result))


def record_words(result: AutomaticResult) -> str:
    if result.record.empty:
        return _("The series is too short for a track record.")
    row, target = result.record.iloc[-1], str(result.history.name)
    return _(
        "From {count} past origins, the typical error a year ahead was {own} for the automatic forecast and {flat} for "
        "no change.",
        count=int(row["origins"]),
        own=difference(row["rmse"], target, row["rmse"]),
        flat=difference(row["rmse_no_change"], target, row["rmse"]),
    )


def fan_chart(
    result: AutomaticResult, key: str, past_periods: int, half: bool = False, overlays: Sequence[Overlay] = ()
) -> Chart:
    past, target = result.history.tail(past_periods), str(result.history.name)
    marks = [observed(past), *fan(_("Median forecast"), result.forecast, past), *outturn(result.outturn)]
    marks += [mark for each in overlays for mark in each.marks]
    note = " ".join([record_words(result), *(each.note for each in overlays if each.note)])
    title = _("{name}: automatic forecast", name=name(target))
    return time_chart(key, title, own_units(target), marks, note=note, half=half)


def details(result: AutomaticResult) -> list[Block]:
    parts, target = result.drivers.set_index("driver")["contribution"], str(result.history.name)
    own = {"trend": _("Its recent trend"), "return_to_normal": _("Its usual level"), "seasons": _("Its seasons")}
    drivers = category_chart(
        "automatic-drivers",
        _("What moves the automatic forecast by {end}", end=period_label(result.forecast["period"].iloc[-1])),
        change_units(target),
        [mark("bars", _("Contribution"), parts, colour=COLOUR, legend=False)],
        lambda driver: own.get(driver) or name(driver),
        horizontal=True,
        half=True,
    )
    columns = {
        "span": (_("Horizon"), "text"),
        "origins": (_("Origins"), "0"),
        "rmse": (_("RMSE, automatic"), "g"),
        "rmse_no_change": (_("RMSE, no change"), "g"),
        "ratio": (_("Error against no change"), "2"),
        "coverage_90": (_("Within the 90% band"), "%0"),
    }
    spans = [span_words(steps, frequency(result.history.index)) for steps in result.record["steps"]]
    note = _("Each forecast saw only the data up to its origin. Origins overlap, so a small difference means little.")
    record = table(
        "track-record",
        _("Track record on these data"),
        result.record.assign(span=spans),
        columns,
        result.record["rmse"],
        units=f"RMSE: {change_units(target)}",
        note=note,
    )
    return [drivers, *([record] if spans else [])]


def tab(result: AutomaticResult, past_periods: int) -> list[Block]:
    """Beside a VAR."""
    words = Remark(" ".join(map(say, [*result.account, *result.notes])))
    return [words, fan_chart(result, "automatic", past_periods, half=True), *details(result)]


def summary(result: AutomaticResult, past_periods: int) -> View:
    end, history = result.forecast.iloc[-1], result.history
    figures, sentence = headline(str(history.name), history, end)
    if len(result.record):
        figures.append(
            Figure(_("Within the 90% band"), percent(result.record["coverage_90"].iloc[-1], 0), _("of past outcomes"))
        )
    sentence = " ".join([sentence, *map(say, result.account)])
    return View(figures, sentence, result.notes, [fan_chart(result, "fan", past_periods, half=True), *details(result)])
