"""The macro model behind a stress test: what was chosen, and its record."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import band, line, table, time_chart
from components.i18n import _, percent, say
from components.words import word
from models.stress import StressResult, backtest
from services.exhibits.description import GREY


def choice(result: StressResult) -> list[Block]:
    assert result.averaging
    rows = result.averaging.table.sort_values("chance_included", ascending=False)
    directions = {"+": _("Raises it"), "-": _("Lowers it")}
    columns = {
        "regressor": (_("Regressor"), "name"),
        "transform": (_("Transform"), "word"),
        "sign": (_("Required effect on default"), "text"),
        "chance_included": (_("Probability of being in the model"), "%0"),
        "lag": (_("Likeliest lag"), "0"),
    }
    note = _(
        "Each draw takes one of {count:,} models, by its weight. The model with no macro series has {share}.",
        count=result.averaging.tried,
        share=percent(result.averaging.chance_of_no_link, 0),
    )
    return [table("choice", _("The chosen model"), rows.assign(sign=rows["sign"].map(directions)), columns, note=note)]


def record(rows: pd.DataFrame) -> list[Block]:
    verdict = say(backtest.verdict(rows))
    if len(rows) < backtest.LEAST_ORIGINS:
        return [Remark(verdict)]
    rows = rows.set_index("period")
    marks = [
        band(_("90% band"), rows["q05"], rows["q95"], scale=100),
        line(_("Projected"), rows["projected"], 0, scale=100),
        line(_("Observed"), rows["actual"], 1, scale=100),
        line(word("no_change"), rows["no_change"], GREY, scale=100, dashed=True, width=1.3),
    ]
    units = _("Sum of default rates over the year after each origin, %")
    return [time_chart("backtest", _("Projected against actual defaults"), units, marks, unbroken=False, note=verdict)]
