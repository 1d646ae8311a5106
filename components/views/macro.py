"""The macro model's results."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from components.content import Block, Choosable, Figure, Remark, View
from components.exhibits import band, category_chart, chart, line, mark, table, time_chart
from components.guesses import is_level, is_percentage
from components.i18n import _, number, percent, period_label, points, rounded
from components.words import in_model_units, name, significance, test_name, test_verdict, unit, word
from models.core.messages import Message, grave
from models.core.periods import per_year
from models.macro import MacroResult, lags_of
from models.macro.effects import OWN_LAG, is_dummy
from models.macro.spec import Link
from services.exhibits.description import GREY, Rule, Table


class _Step(NamedTuple):
    """The rise in a regressor for which its effect is stated."""

    size: float  # in the units in which it enters the model
    label: str
    cause: str  # as the subject of a sentence


def _observed(result: MacroResult, regressor: str) -> np.ndarray:
    """A regressor's values in the sample, transformed and lagged."""
    column = 1 + list(result.spec.regressors).index(regressor)  # the constant comes first
    return result.chosen.fit.x[:, column]


def _is_untransformed_level(result: MacroResult, term: str) -> bool:
    return result.spec.transform.get(term, "level") == "level" and is_level(term, pd.Series(_observed(result, term)))


def _step(result: MacroResult, term: str) -> _Step:
    one_point, one_unit = _("{change} pp", change="1"), _("one unit")
    if term == OWN_LAG:  # a fraction, like the rate
        return _Step(0.01, one_point, "")
    kind, label = result.spec.transform.get(term, "level"), name(term)
    if is_dummy(_observed(result, term)):
        return _Step(1, _("from 0 to 1"), _("A change from 0 to 1 in '{name}'", name=label))
    if _is_untransformed_level(result, term):  # one unit of it may be next to nothing
        cause = _("A rise in '{name}' of 1% of its mean", name=label)
        return _Step(_observed(result, term).mean() / 100, _("1% of its mean"), cause)
    if kind in ("level", "diff") and is_percentage(term):
        return _Step(1, one_point, _("A rise of one percentage point in '{name}'", name=label))
    return {
        "level": _Step(1, one_unit, _("One unit more of '{name}'", name=label)),
        "log": _Step(0.01, "1%", _("A rise of 1% in '{name}'", name=label)),
        "logit": _Step(1, one_unit, _("One unit more in the logit of '{name}'", name=label)),
        "diff": _Step(1, one_unit, _("A rise of one unit in '{name}'", name=label)),
        "growth": _Step(1, one_point, _("One percentage point more growth in '{name}'", name=label)),
        "yoy": _Step(1, one_point, _("One percentage point more yearly growth in '{name}'", name=label)),
        "yoy_diff": _Step(
            1, one_point, _("A rise of one percentage point in the yearly growth of '{name}'", name=label)
        ),
    }[kind]


def _in_points(result: MacroResult, effects: pd.DataFrame) -> pd.DataFrame:
    """In percentage points of the rate, for each regressor's step."""
    scale = [100 * _step(result, term).size for term in effects["term"]]
    return effects.assign(**{column: effects[column] * scale for column in ("effect", "std_error", "lower", "upper")})


def _size(effect: float, error: float) -> str:
    """Of an effect, to the first digit of its standard error and to three digits at most. Both are in points."""
    scale = 100 if effect < 0.1 else 1
    size = rounded(scale * effect, scale * max(10 * error, effect / 10))
    return _("{size} basis points", size=size) if scale == 100 else _("{size} percentage points", size=size)


def _when(lag: int, year: int) -> str:
    if lag == 0:
        return _("in the same period")
    if lag == 1:
        return _("one period later")
    if year == 12:
        return _("after {lag} months", lag=lag)
    if year == 4:
        return _("after {lag} quarters", lag=lag)
    return _("after {lag} years", lag=lag)


def reading(result: MacroResult, row: pd.Series) -> str:
    """One regressor's row of effects as a sentence."""
    spec = result.spec
    term = row["term"]
    step = _step(result, term)
    own_rates = {"default_rate": _("the default rate"), "pd": _("the default indicator")}
    values = {
        "cause": step.cause,
        "size": _size(100 * step.size * abs(row["effect"]), 100 * step.size * row["std_error"]),
        "rate": own_rates.get(spec.target, name(spec.target)),
        "when": _when(spec.regressors[term], per_year(result.fitted["period"])),
    }
    if row["effect"] > 0:
        text = _("{cause} raises {rate} by {size} {when}.", **values)
    else:
        text = _("{cause} lowers {rate} by {size} {when}.", **values)
    return text if row["p_value"] < 0.05 else f"{text} {_('The effect is not statistically significant.')}"


def _held_out_rmse(result: MacroResult, forecast: str) -> float:
    """The root mean squared error out of sample of `model` or `no_change`; NaN if no period was held out."""
    held = result.out_of_sample
    if held.empty:
        return np.nan
    return float(np.sqrt(((held[forecast] - held["actual"]) ** 2).mean()))


def _rmse(error: float) -> str:
    return _("{change} pp", change=rounded(100 * error, 100 * error))


def _on_trends(result: MacroResult) -> list[Message]:
    levels = [term for term in result.spec.regressors if _is_untransformed_level(result, term)]
    trending = [
        term
        for term in levels
        if abs(pd.Series(_observed(result, term)).corr(pd.Series(range(len(result.chosen.fit.x))))) > 0.8
    ]
    text = grave(
        "These regressors enter in level and follow a trend, so their effects may be spurious: {names}. Try their "
        "yearly growth.",
        names=trending,
    )
    return [text] if trending else []


def summary(result: MacroResult) -> View:
    scores = result.chosen.scores
    fitted = result.fitted.set_index("period")
    model = _held_out_rmse(result, "model")
    naive = _held_out_rmse(result, "no_change")
    figures = [
        Figure(
            _("Periods"),
            number(scores["observations"], "0"),
            f"{period_label(fitted.index[0])} – {period_label(fitted.index[-1])}",
        ),
        Figure(_("Variance explained"), percent(scores["r_squared"], 1), word(result.spec.link)),
        Figure("RMSE", _rmse(scores["rmse"]), _("MAPE {value}", value=percent(scores["mape"], 1))),
        Figure(
            _("Error against no change"),
            number(model / naive if naive else np.nan, "2"),
            _("out of sample; below 1 is better"),
            "bad" if model > naive else "",
        ),
    ]
    lines = [
        line(_("Observed"), fitted["actual"], colour=GREY, scale=100),
        line(_("Fitted"), fitted["fitted"], colour=0, scale=100),
    ]
    main: list[Block] = [
        _forest(result),
        time_chart(
            "fitted", _("Fitted against actual: {name}", name=name(result.spec.target)), _("Percent"), lines, half=True
        ),
        _effects_table(result),
    ]
    effects = _regressor_effects(result)
    clearest = effects.loc[effects["p_value"].fillna(1).idxmin()]
    return View(figures, reading(result, clearest), [*_on_trends(result), *result.notes], main)


def _regressor_effects(result: MacroResult) -> pd.DataFrame:
    """The effects at the means, without the own lag's."""
    effects = result.chosen.effects["at_means"]
    return effects[effects["term"] != OWN_LAG]


def _effects_table(result: MacroResult) -> Table:
    texts = [reading(result, row) for _place, row in _regressor_effects(result).iterrows()]
    lags = list(result.spec.regressors.values())
    if result.spec.own_lag:
        texts.append(_("The share of last period's rate that carries over."))
        lags.append(1)
    rows = _in_points(result, result.chosen.effects["at_means"]).assign(text=texts, lag=lags)
    columns = {
        "term": (_("Regressor"), "name"),
        "lag": (_("Lag"), "0"),
        "effect": (_("Effect, pp"), "g"),
        "std_error": (_("Standard error, pp"), "g"),
        "p_value": (_("p-value"), "p"),
        "text": (_("Reading"), "text"),
    }
    return table("effects", _("Marginal effects at the means"), rows, columns, rows["std_error"])


def _forest(result: MacroResult) -> Block:
    """Effects made comparable: each for one standard deviation of its regressor, or for switching a 0/1 one on."""
    effects = _regressor_effects(result).set_index("term")
    columns = [_observed(result, term) for term in effects.index]
    effects = effects.mul([1 if is_dummy(column) else column.std(ddof=1) for column in columns], axis=0)
    marks = [
        mark("range", _("95% interval"), effects["upper"], colour=0, scale=100, low=effects["lower"]),
        mark("points", _("Effect"), effects["effect"], colour=1, scale=100),
    ]
    units = _("Percentage points of the rate, for one standard deviation of each regressor")
    return category_chart(
        "forest", _("Which effects are largest"), units, marks, horizontal=True, rules=[Rule(axis="y", at=0)], half=True
    )


def _links_table(
    key: str, title: str, frames: dict[Link, pd.DataFrame], *, value: str, result: MacroResult, **rest: Any
) -> Table:
    """Each link's `value`, error and p-value in one table, with a verdict on those of the chosen link."""
    joined = pd.concat({link: frame.set_index("term") for link, frame in frames.items()}, axis=1)
    joined = joined.set_axis(["_".join(pair) for pair in joined.columns], axis=1).reset_index()
    joined["verdict"] = joined[f"{result.spec.link}_p_value"].map(significance)
    columns = {"term": (_("Regressor"), "name")}
    if value == "effect":
        joined["step"] = [_step(result, term).label for term in joined["term"]]
        columns["step"] = (_("For a rise of"), "text")
    for link in frames:
        columns[f"{link}_{value}"] = (word(link), "g")
        columns[f"{link}_std_error"] = (_("Standard error"), "g")
        columns[f"{link}_p_value"] = (_("p-value"), "p")
    columns["verdict"] = (_("Evidence"), "text")
    return table(key, title, joined, columns, joined.filter(like="std_error").min(axis=1), **rest)


def side_by_side(result: MacroResult) -> list[Block]:
    """Probit beside logit."""
    blocks: list[Block] = []
    if len(result.links) < 2:
        blocks.append(Remark(_("The other link does not converge on these data."), "warning"))
    titles = {
        "at_means": _("Effects at the means"),
        "average": _("Average effects"),
        "long_run": _("Long-run effects"),
    }
    for kind, title in titles.items():
        effects = {link: _in_points(result, each.effects[kind]) for link, each in result.links.items()}
        blocks.append(
            _links_table(f"both-{kind}", title, effects, value="effect", result=result, units=_("Percentage points"))
        )
    coefficients = {link: each.coefficients for link, each in result.links.items()}
    note = _("Coefficients of the two links are on different scales; their effects should be close.")
    blocks.append(
        _links_table("coefficients", _("Coefficients"), coefficients, value="estimate", result=result, note=note)
    )
    scores = pd.DataFrame([{"link": link, **each.scores} for link, each in result.links.items()])
    columns = {
        "link": (_("Model"), "word"),
        "log_likelihood": (_("Log-likelihood"), "2"),
        "aic": ("AIC", "2"),
        "bic": ("BIC", "2"),
        "rmse": (_("RMSE, pp"), "g"),
        "mape": ("MAPE", "%2"),
    }
    scores["rmse"] *= 100
    return [*blocks, table("fit", _("Fit"), scores, columns, scores["rmse"] / 10)]


def responses(result: MacroResult) -> list[Block]:
    charts: list[Block] = []
    for term, rows in result.responses.groupby("term", sort=False):
        scale, label = 1.0, in_model_units(term, result.spec.transform)
        if term == OWN_LAG:
            scale, label = 100, _("Percent")
        elif not unit(term) and _is_untransformed_level(result, term):
            scale, label = 100 / _observed(result, term).mean(), _("Percent of its mean")
        rows = rows.set_index(rows["value"] * scale)
        marks = [
            band(_("95% interval"), rows["lower"], rows["upper"], colour=0, scale=100),
            line(_("Fitted"), rows["rate"], colour=0, scale=100),
        ]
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
        "verdict": (_("Verdict"), "text"),
    }
    return table("tests", _("Residual tests"), rows, columns)


def checks(result: MacroResult) -> list[Block]:
    residuals = [mark("bars", _("Residual"), result.fitted.set_index("period")["residual"], colour=0, scale=100)]
    blocks: list[Block] = [
        test_table(result.tests),
        time_chart("residuals", _("Residuals"), _("Percentage points"), residuals, half=True),
    ]
    if result.out_of_sample.empty:
        return blocks
    held = result.out_of_sample.set_index("period")
    marks = [
        line(_("Observed"), held["actual"], colour=GREY, scale=100),
        line(_("Model"), held["model"], colour=0, scale=100),
        line(_("No change"), held["no_change"], colour=1, scale=100, dashed=True, width=1.3),
    ]
    note = _(
        "RMSE is {model}, against {naive} for no change. The forecasts use the regressors' actual values.",
        model=_rmse(_held_out_rmse(result, "model")),
        naive=_rmse(_held_out_rmse(result, "no_change")),
    )
    return [
        *blocks,
        time_chart("out-of-sample", _("One step ahead, out of sample"), _("Percent"), marks, note=note, half=True),
    ]


def latest_change(result: MacroResult) -> list[Block]:
    parts = result.contributions.set_index("term")["contribution"]
    title = _("What moved the rate in {period}", period=period_label(result.fitted["period"].iloc[-1]))
    note = _("The parts add up to the change of {change}.", change=points(parts.sum()))
    return [
        category_chart(
            "contributions",
            title,
            _("Percentage points"),
            [mark("bars", _("Contribution"), parts, colour=0, scale=100)],
            horizontal=True,
            note=note,
        )
    ]


def ranking(found: pd.DataFrame) -> Choosable:
    columns = {"rank": (_("Rank"), "0"), "aic": ("AIC", "2"), "bic": ("BIC", "2")}
    for column in found:
        if column.startswith("lag_"):
            columns[column] = (name(column.removeprefix("lag_")), "0")
    note = _(
        "Lags of the best of {models:,} models, all fitted on the same {rows} periods. P-values after a search are "
        "optimistic.",
        models=int(found["models"].iloc[0]),
        rows=int(found["observations"].iloc[0]),
    )
    shown = table("search", _("Best specifications"), found, columns, note=note)
    return Choosable(shown, "apply_search", _("Apply"), [lags_of(row) for _rank, row in found.iterrows()])
