"""How a VAR's forecasts fared out of sample."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import chart, line, table, where
from components.i18n import _, number, say
from components.words import name, word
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
    scores, by_size = (part.pipe(where, variable=variable) for part in (result.scores, result.by_size))
    best, naive = scores.loc[scores["rmse"].idxmin()], scores.set_index("model").loc[BENCHMARK, "rmse"]
    values = {"name": name(variable), "origins": int(best["origins"])}
    if best["model"] == BENCHMARK:
        verdict = Remark(
            _(
                "For '{name}', no change beat every model over these {origins} origins. Lean on the bands more than "
                "on the central path.",
                **values,
            ),
            "warning",
        )
    else:
        values |= {"model": word(best["model"]), "best": number(best["rmse"]), "naive": number(naive)}
        verdict = Remark(
            _(
                "For '{name}', the lowest error over {origins} origins is that of '{model}': {best}, against {naive} "
                "for no change.",
                **values,
            )
        )
    columns = {
        "model": (_("Model"), "word"),
        "rmse": ("RMSE", "g"),
        "mae": ("MAE", "g"),
        "mape": ("MAPE", "%1"),
        "crps": ("CRPS", "g"),
    }
    columns |= {
        "coverage_68": (_("Within the 68% band"), "%0"),
        "coverage_90": (_("Within the 90% band"), "%0"),
        "p_ar1": (_("p, against AR(1)"), "p"),
    }
    columns |= {"p_no_change": (_("p, against no change"), "p"), "verdict": (_("Against no change"), "text")}
    note = _(
        "Errors are in the series' own units, over the whole horizon. The p-values are Diebold-Mariano's. The "
        "combination averages the others' quantiles."
    )
    blocks: list[Block] = [
        verdict,
        *(Remark(say(message), "warning") for message in result.notes),
        table(
            "backtest",
            _("Rolling-origin backtest: {name}", name=name(variable)),
            scores.assign(verdict=scores.apply(_against_no_change, axis=1)),
            columns,
            note=note,
        ),
        chart(
            "by-step",
            _("Error by horizon"),
            "RMSE",
            _lines(result.by_step.pipe(where, variable=variable), "step"),
            x_label=_("Periods ahead"),
            half=True,
        ),
    ]
    if by_size.empty:
        return blocks
    wide = by_size.pivot(index="rows", columns="model", values=["rmse", "mape"])
    columns = {"rows": (_("Training rows"), "0")} | {
        f"{s}_{m}": (f"{s.upper()}, {word(m)}", "g" if s == "rmse" else "%1") for s, m in wide
    }
    note = _("The last 12 periods are held out. This is a single origin, so luck weighs heavily.")
    return [
        *blocks,
        chart(
            "by-size",
            _("Error by sample size"),
            "RMSE",
            _lines(by_size, "rows"),
            x_label=_("Training rows"),
            note=note,
            half=True,
        ),
        table(
            "by-size-table",
            _("The published comparison by sample size"),
            wide.set_axis(["_".join(pair) for pair in wide], axis=1).reset_index(),
            columns,
        ),
    ]
