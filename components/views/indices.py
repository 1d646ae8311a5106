"""An amount, a price or an index of unknown unit is drawn as an index, which needs none."""

import pandas as pd

from components.guesses import is_level
from components.i18n import _, number, period_label
from components.words import unit
from services.exhibits.description import Chart, Value


def indexed(chart: Chart, variable: str, past: pd.Series) -> Chart:
    """`chart` has the series as it was read. The last of its `past` values becomes 100."""
    if unit(variable) or not is_level(variable, past) or (base := float(past.iloc[-1])) <= 0:
        return chart

    def scaled(values: list[Value] | None) -> list[Value] | None:
        return values and [None if each is None else 100 * each / base for each in values]

    return chart.model_copy(
        update={
            "marks": [each.model_copy(update={"y": scaled(each.y), "low": scaled(each.low)}) for each in chart.marks],
            "units": _("Index, {period} = 100", period=period_label(past.index[-1])),
            "note": f"{chart.note} {_('100 stands for {value} in the file.', value=number(base))}".strip(),
        }
    )
