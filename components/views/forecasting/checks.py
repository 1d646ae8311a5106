"""A VAR's data, fit and residual checks."""

import pandas as pd

from components.content import Block, Remark
from components.exhibits import category_chart, chart, heat, line, mark, table, time_chart, where
from components.i18n import _
from components.views.macro import test_table
from components.words import in_model_units, name
from models.forecasting import VarResult, exploration, structure
from services.exhibits.description import GREY


def preparation(result: VarResult, variable: str) -> list[Block]:
    sample, spec = result.model.sample, result.model.spec
    data = sample.data
    marks = [line(_("In the model"), data[variable], 0)]
    is_replaced = (sample.observed[variable] != sample.original[variable]).loc[data.index]
    if is_replaced.any():
        marks.append(mark("points", _("Replaced outliers"), data[variable][is_replaced], 1))
    columns = {
        "variable": (_("Variable"), "name"),
        "mean": (_("Mean"), "g"),
        "deviation": (_("Standard deviation"), "g"),
        "minimum": (_("Minimum"), "g"),
        "median": (_("Median"), "g"),
        "maximum": (_("Maximum"), "g"),
        "skewness": (_("Skewness"), "2"),
        "excess_kurtosis": (_("Excess kurtosis"), "2"),
        "unit": (_("Unit"), "text"),
    }
    described = exploration.describe(data)
    described["unit"] = [in_model_units(each, spec.transform) for each in described["variable"]]
    numbered = {each: str(place) for place, each in enumerate(data, start=1)}
    grid = heat(
        data.corr(),
        label=lambda each: f"{numbered[each]}. {name(each)}",
        limits=(-1, 1),
        diverging=True,
        decimals=2 if data.shape[1] < 11 else None,
    )
    return [
        time_chart(
            "series",
            _("{name} as it enters the model", name=name(variable)),
            in_model_units(variable, spec.transform),
            marks,
        ),
        _unit_roots(result),
        table("descriptive", _("Descriptive statistics"), described, columns, described["deviation"]),
        _boxes(data),
        chart(
            "correlations",
            _("Correlations"),
            _("Correlation of the series as they enter the model"),
            categories=numbered,
            heat=grid,
            half=True,
        ),
    ]


def _unit_roots(result: VarResult) -> Block:
    sample = result.model.sample
    tests = exploration.unit_roots(sample.data)
    if tests.empty:
        return Remark(_("The sample is too short for unit-root tests."))
    rows = (
        tests.pivot(index="variable", columns="form", values="p_value")
        .reindex(sample.data.columns)
        .rename_axis("variable")
    )
    rows["statistic"] = tests.pipe(where, form="drift").set_index("variable")["statistic"]
    rows["suggested"] = [
        exploration.suggest(sample.original[each].loc[sample.data.index[0] - 13 :]) for each in rows.index
    ]
    rows["verdict"] = [_("Stationary.") if p < 0.05 else _("A unit root cannot be ruled out.") for p in rows["drift"]]
    columns = {
        "variable": (_("Variable"), "name"),
        "statistic": (_("Statistic, drift"), "2"),
        "none": (_("p, no constant"), "p"),
        "drift": (_("p, drift"), "p"),
        "trend": (_("p, trend"), "p"),
        "suggested": (_("Suggested transform"), "word"),
        "verdict": (_("Verdict"), "text"),
    }
    return table(
        "adf",
        _("Augmented Dickey-Fuller tests"),
        rows.reset_index(),
        columns,
        note=_("On the series as they enter the model, with lags chosen by AIC."),
    )


def _boxes(data: pd.DataFrame) -> Block:
    scaled = (data - data.mean()) / data.std()
    inside = scaled.apply(lambda series: series.mask(exploration.is_outlier(series.to_numpy(), 1.5)))
    marks = [
        mark("range", _("Whiskers"), inside.max(), GREY, low=inside.min(), width=1.2, legend=False),
        mark("range", _("25% to 75%"), scaled.quantile(0.75), 0, low=scaled.quantile(0.25), width=12, opacity=0.55),
        mark("points", _("Median"), scaled.median(), 0, width=1.5),
        mark("points", _("Outliers"), scaled.where(inside.isna()).stack().dropna().droplevel(0), 1, width=1.2),
    ]
    return category_chart(
        "boxes", _("Box plots"), _("Standard deviations from the mean"), marks, horizontal=True, half=True
    )


def fit(result: VarResult, variable: str) -> list[Block]:
    model = result.model
    rows = result.fitted.pipe(where, variable=variable).set_index("period")
    marks = [line(_("Observed"), rows["actual"], GREY), line(_("Fitted"), rows["fitted"], 0)]
    largest = pd.Series(result.roots[:24]).rename(lambda place: str(place + 1))
    moduli = [mark("bars", _("Modulus"), largest)]
    order = structure.lag_order(model)
    blocks: list[Block] = [
        test_table(result.tests),
        time_chart(
            "fitted",
            _("Fitted against actual: {name}", name=name(variable)),
            in_model_units(variable, model.spec.transform),
            marks,
            half=True,
        ),
        category_chart(
            "roots", _("Largest roots"), _("Modulus; the VAR is stable if all are below 1"), moduli, half=True
        ),
    ]
    if order.empty:
        return [*blocks, Remark(_("The sample is too short to compare lag orders by least squares."))]
    best = {key: int(order["lags"][order[key].idxmin()]) for key in ("aic", "hq", "bic")}
    note = _(
        "AIC picks {aic}, HQ picks {hq} and BIC picks {bic}. All are fitted by least squares on the same rows.", **best
    )
    columns = {"lags": (_("Lags"), "0"), "aic": ("AIC", "3"), "hq": ("HQ", "3"), "bic": ("BIC", "3")}
    return [*blocks, table("lag-order", _("Lag order"), order, columns, note=note)]
