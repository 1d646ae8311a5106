"""How a VAR's forecasts fared out of sample."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import chart, line, table, where
from components.i18n import _, say
from components.words import change_units, difference, name, word
from models.forecasting import Evaluation
from models.forecasting.backtest import BENCHMARK
from services.exhibits.description import GREY, Mark

COLOURS = {"bayes": 0, "ols": 1, "ar1": 2, "combination": 3, BENCHMARK: GREY}


def _against_no_change(row: pd.Series) -> str:
    if pd.isna(row["p_no_change"]):
        return "–" if row["model"] == BENCHMARK else _("Too few origins to test.")
    if row["p_no_change"] >= 0.05:
        return _("Not clearly different.")
    return _("Clearly better.") if row["dm_no_change"] < 0 else _("Clearly worse.")


def _lines(rows: pd.DataFrame, x: str) -> list[Mark]:
    return [
        line(word(model), part.set_index(x)["rmse"], COLOURS[model], dashed=model == BENCHMARK)
        for model, part in rows.groupby("model", sort=False)
    ]


def evaluation(result: Evaluation, variable: str) -> list[Block]:
    scores = where(result.scores, variable=variable)
    by_step = _lines(where(result.by_step, variable=variable), "step")
    units = f"RMSE: {change_units(variable)}"
    return [
        _verdict(scores, variable),
        *(Remark(say(message), "warning") for message in result.notes),
        _score_table(scores, variable),
        chart("by-step", _("Error by horizon"), units, by_step, x_label=_("Periods ahead"), half=True),
        *_by_sample_size(where(result.by_size, variable=variable), units),
    ]


def _verdict(scores: pd.DataFrame, variable: str) -> Remark:
    best = scores.loc[scores["rmse"].idxmin()]
    if best["model"] == BENCHMARK:
        warning = _(
            "For '{name}', the no-change forecast beat every model over these {origins} origins. "
            "Lean on the bands more than on the central path.",
            name=name(variable),
            origins=int(best["origins"]),
        )
        return Remark(warning, "warning")
    return Remark(
        _(
            "For '{name}', the lowest error over {origins} origins is that of '{model}': {best}, against {naive} "
            "for no change.",
            name=name(variable),
            origins=int(best["origins"]),
            model=word(best["model"]),
            best=difference(best["rmse"], variable, best["rmse"] / 10),
            naive=difference(scores.set_index("model").loc[BENCHMARK, "rmse"], variable, best["rmse"] / 10),
        )
    )


def _score_table(scores: pd.DataFrame, variable: str) -> Block:
    columns = {
        "model": (_("Model"), "word"),
        "rmse": ("RMSE", "g"),
        "mae": ("MAE", "g"),
        "mape": ("MAPE", "%1"),
        "crps": ("CRPS", "g"),
        "coverage_68": (_("Within the 68% band"), "%0"),
        "coverage_90": (_("Within the 90% band"), "%0"),
        "p_ar1": (_("p, against AR(1)"), "p"),
        "p_no_change": (_("p, against no change"), "p"),
        "verdict": (_("Against no change"), "text"),
    }
    note = _(
        "Errors are over the whole horizon. The p-values are Diebold-Mariano's. The "
        "combination averages the others' quantiles."
    )
    rows = scores.assign(verdict=scores.apply(_against_no_change, axis=1))
    title, units = (
        _("Rolling-origin backtest: {name}", name=name(variable)),
        f"RMSE, MAE, CRPS: {change_units(variable)}",
    )
    return table("backtest", title, rows, columns, [rows["rmse"].min() / 10] * len(rows), units=units, note=note)


def _by_sample_size(by_size: pd.DataFrame, units: str) -> list[Block]:
    if by_size.empty:
        return []
    wide = by_size.pivot(index="rows", columns="model", values=["rmse", "mape"])
    columns = {"rows": (_("Training rows"), "0")}
    for score, model in wide.columns:
        columns[f"{score}_{model}"] = (f"{score.upper()}, {word(model)}", "g" if score == "rmse" else "%1")
    rows = wide.set_axis([f"{score}_{model}" for score, model in wide.columns], axis=1).reset_index()
    note = _("The last 12 periods are held out. This is a single origin, so luck weighs heavily.")
    marks = _lines(by_size, "rows")
    return [
        chart("by-size", _("Error by sample size"), units, marks, x_label=_("Training rows"), note=note, half=True),
        table(
            "by-size-table",
            _("The Costa Rican study's comparison by sample size"),
            rows,
            columns,
            wide["rmse"].min(axis=1) / 10,
            units=units,
        ),
    ]
