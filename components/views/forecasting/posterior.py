"""A VAR's coefficients, the search for its prior, and the sampler's convergence."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from components.content import Block, Remark
from components.exhibits import chart, heat, line, table, where
from components.i18n import _, number
from components.words import name, significance, term
from models.forecasting import Tuning, VarResult, structure
from models.forecasting.bayes import diagnostics
from services.exhibits.description import GREY, Mark, Rule

TRACE_POINTS = 300


class _Normal(NamedTuple):
    label: str
    mean: float
    sd: float
    colour: int


def _place(result: VarResult, equation: str, chosen: str) -> tuple[int, int]:
    """A coefficient's equation and regressor, by number."""
    return result.model.spec.variables.index(equation), result.model.terms.index(chosen)


def _is_fixed(draws: np.ndarray) -> bool:
    return bool(np.ptp(draws) <= 1e-12 * np.abs(draws).max())


def _density(label: str, draws: np.ndarray, grid: np.ndarray, colour: int, **look: float) -> Mark:
    thinned = draws[:: max(1, len(draws) // 4000)]
    return line(label, pd.Series(scipy.stats.gaussian_kde(thinned)(grid), index=grid), colour, **look)


def coefficients(result: VarResult, equation: str, chosen: str) -> list[Block]:
    model = result.model
    rows = result.coefficients.pipe(where, equation=equation)
    columns = {"term": (_("Term"), "term"), "estimate": (_("Estimate"), "g"), "std_error": (_("Standard error"), "g")}
    title = _("Coefficients of the equation for {name}", name=name(equation))
    if model.prior is None:
        columns |= {"p_value": (_("p-value"), "p"), "verdict": (_("Evidence"), "text")}
        return [
            table(
                "coefficients",
                title,
                rows.assign(verdict=rows["p_value"].map(significance)),
                columns,
                rows["std_error"],
            )
        ]
    i, j = _place(result, equation, chosen)
    fit = structure.least_squares(model)
    columns |= {
        "q05": (_("Lower, 90%"), "g"),
        "q95": (_("Upper, 90%"), "g"),
        "prior_mean": (_("Prior mean"), "g"),
        "prior_sd": (_("Prior deviation"), "g"),
        "ols": (_("Least squares"), "g"),
    }
    listed = table(
        "coefficients", title, rows.assign(ols=fit.coefficients[i]) if fit else rows, columns, rows["std_error"]
    )
    draws = model.coefficients[:, i, j]
    if _is_fixed(draws):
        return [Remark(_("The prior fixes this coefficient.")), listed]
    normals = [_Normal(_("Prior"), model.prior.mean[i, j], model.prior.sd[i, j], colour=GREY)]
    if fit:
        normals.append(_Normal(_("Least squares"), fit.coefficients[i, j], fit.std_errors[i, j], colour=1))
    return [_posterior_chart(chosen, draws, normals), listed]


def _posterior_chart(chosen: str, draws: np.ndarray, normals: list[_Normal]) -> Block:
    """The axis covers each curve, but a wide one only so far that the posterior stays in view."""
    spans = [(draws.mean(), draws.std())]
    spans += [(normal.mean, min(normal.sd, 4 * draws.std())) for normal in normals]
    grid = np.linspace(min(mean - 3.2 * sd for mean, sd in spans), max(mean + 3.2 * sd for mean, sd in spans), 200)
    marks = [
        line(
            normal.label,
            pd.Series(scipy.stats.norm.pdf(grid, normal.mean, normal.sd), index=grid),
            normal.colour,
            dashed=True,
        )
        for normal in normals
    ]
    marks.append(_density(_("Posterior"), draws, grid, colour=0))
    title = _("Prior, posterior and least squares: {name}", name=term(chosen))
    return chart("posterior", title, _("Density"), marks, x_label=_("Coefficient"))


def surface(tuning: Tuning, method: str) -> list[Block]:
    best = tuning.best
    scores = tuning.surface[tuning.surface["lambda3"] == best["lambda3"]].pivot(
        index="lambda2", columns="lambda1", values="score"
    )
    grid = heat(
        scores - scores.max(axis=None), label=lambda value: f"λ2 = {number(value, '2')}", limits=(-12, 0), decimals=1
    )
    title = (
        _("Marginal likelihood of the prior")
        if method == "marginal_likelihood"
        else _("Out-of-sample score of the prior")
    )
    note = _(
        "The best is λ1 = {lambda1:g}, λ2 = {lambda2:g}, λ3 = {lambda3:g}. Cells within about 2 of zero are nearly as "
        "good.",
        **best,
    )
    categories = {str(value): number(value, "2") for value in scores}
    return [
        chart(
            "surface", title, _("Log points below the best"), categories=categories, heat=grid, x_label="λ1", note=note
        )
    ]


def convergence(result: VarResult, statistics: pd.DataFrame, equation: str, chosen: str) -> list[Block]:
    checked = result.convergence
    beyond = int((statistics["geweke_z"].abs() > 1.96).sum())
    assert checked
    verdict = (
        _("The chains have settled.") if checked.settled else _("The chains have not settled; raise the iterations.")
    )
    reading = _(
        "Geweke's Z passes 1.96 for {beyond} of {count} coefficients, where chance alone gives about {expected:.0f}; "
        "only one beyond {limit:.1f} counts against the run. The worst rank R-hat is {rhat:.3f} and the smallest "
        "effective sample {size:,.0f}.",
        beyond=beyond,
        count=len(statistics),
        expected=0.05 * len(statistics),
        limit=checked.geweke_limit,
        rhat=statistics["rank_rhat"].max(),
        size=statistics["ess_bulk"].min(),
    )
    columns = {
        "term": (_("Term"), "term"),
        "geweke_z": ("Geweke Z", "2"),
        "gelman_rubin": ("Gelman-Rubin", "3"),
        "rank_rhat": (_("Rank R-hat"), "3"),
        "ess_bulk": (_("Effective draws"), "0"),
        "ess_tail": (_("In the tails"), "0"),
        "raftery_total": (_("Raftery-Lewis: draws needed"), "0"),
        "raftery_dependence": (_("Dependence factor"), "1"),
    }
    note = _(
        "Raftery-Lewis is for the 2.5% quantile within 0.005, and needs 3,746 draws a chain. A dependence factor "
        "above 5 means slow mixing."
    )
    title = _("Convergence of the equation for {name}", name=name(equation))
    return [
        Remark(f"{verdict} {reading}"),
        *_plots(result, equation, chosen),
        table("convergence", title, statistics.pipe(where, equation=equation), columns, note=note),
    ]


def _plots(result: VarResult, equation: str, chosen: str) -> list[Block]:
    model = result.model
    assert model.chains is not None
    i, j = _place(result, equation, chosen)
    width = len(model.terms)
    of_equation = model.chains[:, :, i * width : (i + 1) * width]  # chain, draw, regressor
    draws = of_equation[:, :, j]
    if _is_fixed(draws):
        return [Remark(_("The prior fixes this coefficient."))]
    thin = max(1, draws.shape[1] // TRACE_POINTS)
    return [*_chain_charts(draws, term(chosen), thin), _cross_correlation(of_equation[:, ::thin], model.terms)]


def _chain_charts(draws: np.ndarray, units: str, thin: int) -> list[Block]:
    """One coefficient's draws (chain, draw), with a line for each chain."""
    labels = [_("Chain {number}", number=place + 1) for place in range(len(draws))]

    def lines(values: np.ndarray, index: np.ndarray, width: float = 1.3) -> list[Mark]:
        return [
            line(labels[chain], pd.Series(row, index=index), chain, width=width) for chain, row in enumerate(values)
        ]

    count = np.arange(1, draws.shape[1] + 1)
    traces = lines(draws[:, ::thin], count[::thin], width=0.7)
    grid = np.linspace(draws.min(), draws.max(), 120)
    densities = [_density(labels[chain], row, grid, chain, width=1.3) for chain, row in enumerate(draws)]
    running_means = lines((draws.cumsum(axis=1) / count)[:, thin::thin], count[thin::thin])
    covariance = diagnostics.autocovariance(draws)[:, :31]
    autocorrelations = lines(covariance / covariance[:, :1], np.arange(covariance.shape[1]))
    return [
        chart("trace", _("Trace"), units, traces, x_label=_("Draw"), half=True),
        chart("density", _("Density"), units, densities, x_label=_("Coefficient"), half=True),
        chart("running-mean", _("Running mean"), units, running_means, x_label=_("Draw"), half=True),
        chart(
            "autocorrelation",
            _("Autocorrelation"),
            units,
            autocorrelations,
            x_label=_("Lag"),
            note=_("The sampler overshoots on purpose, so signs alternate and effective draws can exceed the draws."),
            rules=[Rule(axis="y", at=0)],
            half=True,
        ),
    ]


def _cross_correlation(draws: np.ndarray, terms: list[str]) -> Block:
    """Among those of an equation's first 30 coefficients that move. `draws` is (chain, draw, regressor)."""
    own = pd.DataFrame(draws.reshape(-1, len(terms)), columns=terms).iloc[:, :30]
    own = own.loc[:, own.std() > 0]
    numbered = {each: str(place) for place, each in enumerate(own, start=1)}
    cross = heat(own.corr(), label=lambda each: f"{numbered[each]}. {term(each)}", limits=(-1, 1), diverging=True)
    return chart(
        "cross-correlation", _("Cross-correlation of the draws"), _("Correlation"), categories=numbered, heat=cross
    )
