"""The macro model's results."""

import numpy as np
import pandas as pd

from components.content import Block, Choosable, Figure, Remark, View
from components.exhibits import band, category_chart, chart, line, mark, table, time_chart
from components.guesses import is_percentage
from components.i18n import _, number, percent, period_label
from components.words import name, significance, test_name, test_verdict, word
from models.core.periods import per_year
from models.macro import MacroResult
from models.macro.effects import OWN_LAG, is_dummy
from services.exhibits.description import GREY, Rule, Table


def _scales(result: MacroResult) -> pd.Series:
    """What turns each effect into points of the rate: the own lag is a fraction already."""
    terms = result.chosen.effects["at_means"]["term"]
    return pd.Series(np.where(terms == OWN_LAG, 1, 100), index=terms)


def _in_points(result: MacroResult, effects: pd.DataFrame) -> pd.DataFrame:
    scale = _scales(result)[effects["term"]].to_numpy()
    return effects.assign(**{column: effects[column] * scale for column in ("effect", "std_error", "lower", "upper")})


def _cause(result: MacroResult, term: str) -> str:
    kind, values = (
        result.spec.transform.get(term, "level"),
        result.chosen.fit.x[:, 1 + list(result.spec.regressors).index(term)],
    )
    if is_dummy(values):
        return _("Switching on '{name}'", name=name(term))
    if kind == "level" and is_percentage(term):
        return _("One point more of '{name}'", name=name(term))
    return {
        "level": _("One unit more of '{name}'", name=name(term)),
        "log": _("A rise of 1% in '{name}'", name=name(term)),
        "diff": _("A rise of one unit in '{name}'", name=name(term)),
        "growth": _("One point more growth in '{name}'", name=name(term)),
        "yoy": _("One point more yearly growth in '{name}'", name=name(term)),
        "yoy_diff": _("A rise of one point in the yearly growth of '{name}'", name=name(term)),
    }[kind]


def reading(result: MacroResult, row: pd.Series) -> str:
    lag, monthly = result.spec.regressors[row["term"]], per_year(result.fitted["period"]) == 12
    if lag == 0:
        when = _("in the same period")
    elif lag == 1:
        when = _("one period later")
    elif per_year(result.fitted["period"]) == 1:
        when = _("after {lag} years", lag=lag)
    else:
        when = _("after {lag} months", lag=lag) if monthly else _("after {lag} quarters", lag=lag)
    points = 100 * abs(row["effect"]) / (100 if result.spec.transform.get(row["term"]) == "log" else 1)
    values = {
        "cause": _cause(result, row["term"]),
        "points": number(points),
        "rate": {"default_rate": _("the default rate"), "pd": _("the default indicator")}.get(
            result.spec.target, name(result.spec.target)
        ),
        "when": when,
    }
    if row["effect"] > 0:
        text = _("{cause} raises {rate} by {points} points {when}.", **values)
    else:
        text = _("{cause} lowers {rate} by {points} points {when}.", **values)
    return text if row["p_value"] < 0.05 else f"{text} {_('The data cannot tell this from zero.')}"


def _errors(result: MacroResult) -> tuple[float, float]:
    held = result.out_of_sample
    return tuple(
        float(np.sqrt(((held[model] - held["actual"]) ** 2).mean())) if len(held) else np.nan
        for model in ("model", "no_change")
    )  # type: ignore[return-value]


def summary(result: MacroResult) -> View:
    scores, effects, fitted = result.chosen.scores, result.chosen.effects["at_means"], result.fitted.set_index("period")
    model, naive = _errors(result)
    figures = [
        Figure(
            _("Periods"),
            number(scores["observations"], "0"),
            f"{period_label(fitted.index[0])} – {period_label(fitted.index[-1])}",
        ),
        Figure(_("Variance explained"), percent(scores["r_squared"], 1), word(result.spec.link)),
        Figure(
            _("RMSE, points"), number(100 * scores["rmse"], "3"), _("MAPE {value}", value=percent(scores["mape"], 1))
        ),
        Figure(
            _("Error against no change"),
            number(model / naive if naive else np.nan, "2"),
            _("out of sample; below 1 is better"),
            "bad" if model > naive else "",
        ),
    ]
    macro = effects[effects["term"] != OWN_LAG]
    columns = {
        "term": (_("Regressor"), "name"),
        "lag": (_("Lag"), "0"),
        "effect": (_("Effect, points"), "g"),
        "std_error": (_("Standard error"), "g"),
        "p_value": (_("p-value"), "p"),
        "text": (_("Reading"), "text"),
    }
    texts = [reading(result, row) for _place, row in macro.iterrows()] + [
        _("The share of last period's rate that carries over.")
    ] * result.spec.own_lag
    rows = _in_points(result, effects).assign(
        text=texts, lag=[*result.spec.regressors.values(), *[1] * result.spec.own_lag]
    )
    lines = [line(_("Observed"), fitted["actual"], GREY, 100), line(_("Fitted"), fitted["fitted"], 0, 100)]
    main: list[Block] = [
        _forest(result),
        time_chart(
            "fitted", _("Fitted against actual: {name}", name=name(result.spec.target)), _("Percent"), lines, half=True
        ),
        table("effects", _("Marginal effects at the means"), rows, columns),
    ]
    return View(figures, reading(result, macro.loc[macro["p_value"].fillna(1).idxmin()]), result.notes, main)


def _forest(result: MacroResult) -> Block:
    effects = result.chosen.effects["at_means"].set_index("term").drop(OWN_LAG, errors="ignore")
    columns = result.chosen.fit.x[:, 1 : 1 + len(effects)].T
    effects = effects.mul([1 if is_dummy(column) else column.std(ddof=1) for column in columns], axis=0)
    marks = [
        mark("range", _("95% interval"), effects["upper"], 0, 100, effects["lower"]),
        mark("points", _("Effect"), effects["effect"], 1, 100),
    ]
    units = _("Points of the rate, for one standard deviation of each regressor")
    return category_chart(
        "forest", _("Which effects are largest"), units, marks, horizontal=True, rules=[Rule(axis="y", at=0)], half=True
    )


def side_by_side(result: MacroResult) -> list[Block]:
    def both(key: str, title: str, frames: dict[str, pd.DataFrame], value: str, **rest: str) -> Table:
        joined = pd.concat({link: frame.set_index("term") for link, frame in frames.items()}, axis=1)
        joined = joined.set_axis(["_".join(pair) for pair in joined.columns], axis=1).reset_index()
        columns = {"term": (_("Regressor"), "name")}
        for link in frames:
            columns |= {
                f"{link}_{value}": (word(link), "g"),
                f"{link}_std_error": (_("Standard error"), "g"),
                f"{link}_p_value": (_("p-value"), "p"),
            }
        joined["verdict"] = joined[f"{result.spec.link}_p_value"].map(significance)
        return table(key, title, joined, columns | {"verdict": (_("Evidence"), "text")}, **rest)

    titles = {
        "at_means": _("Effects at the means, points"),
        "average": _("Average effects, points"),
        "long_run": _("Long-run effects, points"),
    }
    blocks: list[Block] = [
        both(
            f"both-{kind}",
            title,
            {link: _in_points(result, each.effects[kind]) for link, each in result.links.items()},
            "effect",
        )
        for kind, title in titles.items()
    ]
    note = _("Coefficients of the two links are on different scales; their effects should be close.")
    blocks.append(
        both(
            "coefficients",
            _("Coefficients"),
            {link: each.coefficients for link, each in result.links.items()},
            "estimate",
            note=note,
        )
    )
    scores = pd.DataFrame([{"link": link, **each.scores} for link, each in result.links.items()])
    columns = {
        "link": (_("Model"), "word"),
        "log_likelihood": (_("Log-likelihood"), "2"),
        "aic": ("AIC", "2"),
        "bic": ("BIC", "2"),
        "rmse": ("RMSE", "%4"),
        "mape": ("MAPE", "%2"),
    }
    missing = [Remark(_("The other link does not converge on these data."), "warning")] * (len(result.links) < 2)
    return [*missing, *blocks, table("fit", _("Fit"), scores, columns)]


def responses(result: MacroResult) -> list[Block]:
    charts: list[Block] = []
    for term, rows in result.responses.groupby("term", sort=False):
        rows = rows.set_index(rows["value"] * (100 if term == OWN_LAG else 1))
        marks = [band(_("95% interval"), rows["lower"], rows["upper"], 0, 100), line(_("Fitted"), rows["rate"], 0, 100)]
        label = f"{name(term)} ({word(result.spec.transform.get(term, 'level'))})"
        charts.append(
            chart(
                f"response-{term}",
                _("Response to {name}", name=name(term)),
                _("Rate in percent, the others at their means"),
                marks,
                x_label=label,
                half=True,
            )
        )
    return charts


def test_table(tests: pd.DataFrame) -> Table:
    rows = tests.assign(
        label=tests["test"].map(test_name), verdict=list(map(test_verdict, tests["test"], tests["p_value"]))
    )
    columns = {
        "label": (_("Test"), "text"),
        "lags": (_("Lags"), "0"),
        "statistic": (_("Statistic"), "2"),
        "df": (_("Degrees of freedom"), "0"),
        "p_value": (_("p-value"), "p"),
    }
    return table("tests", _("Residual tests"), rows, columns | {"verdict": (_("Verdict"), "text")})


def checks(result: MacroResult) -> list[Block]:
    residuals = [mark("bars", _("Residual"), result.fitted.set_index("period")["residual"], 0, 100)]
    blocks: list[Block] = [
        test_table(result.tests),
        time_chart("residuals", _("Residuals"), _("Percentage points"), residuals, half=True),
    ]
    if result.out_of_sample.empty:
        return blocks
    held, (model, naive) = result.out_of_sample.set_index("period"), _errors(result)
    marks = [
        line(_("Observed"), held["actual"], GREY, 100),
        line(_("Model"), held["model"], 0, 100),
        line(_("No change"), held["no_change"], 1, 100, dashed=True, width=1.3),
    ]
    note = _(
        "RMSE is {model:.3f} points, against {naive:.3f} for no change. The forecasts use the regressors' actual "
        "values.",
        model=100 * model,
        naive=100 * naive,
    )
    return [
        *blocks,
        time_chart("out-of-sample", _("One step ahead, out of sample"), _("Percent"), marks, note=note, half=True),
    ]


def latest_change(result: MacroResult) -> list[Block]:
    parts = result.contributions.set_index("term")["contribution"]
    title = _("What moved the rate in {period}", period=period_label(result.fitted["period"].iloc[-1]))
    note = _("The parts add up to the change of {change:+.3f} points.", change=100 * parts.sum())
    return [
        category_chart(
            "contributions",
            title,
            _("Percentage points"),
            [mark("bars", _("Contribution"), parts, 0, 100)],
            horizontal=True,
            note=note,
        )
    ]


def ranking(found: pd.DataFrame) -> Choosable:
    columns = {"rank": (_("Rank"), "0"), "aic": ("AIC", "2"), "bic": ("BIC", "2")}
    columns |= {column: (name(column.removeprefix("lag_")), "0") for column in found if column.startswith("lag_")}
    note = _(
        "Lags of the best of {models:,} models, all fitted on the same {rows} periods. P-values after a search are "
        "optimistic.",
        models=int(found["models"].iloc[0]),
        rows=int(found["observations"].iloc[0]),
    )
    return Choosable(table("search", _("Best specifications"), found, columns, note=note), "apply_search", _("Apply"))
