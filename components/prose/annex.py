"""Each model's method, limits and settings, in words."""

from components.i18n import _, number, percent
from components.views.basis import basis, dates_words
from components.words import name, word
from models.core.specs import Spec
from models.forecasting import VarSpec
from models.indicator import PdSpec
from models.lenders import LendersSpec
from models.losses import LossesSpec
from models.macro import MacroSpec
from models.stress import StressSpec
from services.datasets.sources import Source
from services.exports.contents import Method


def methods(sources: list[Source], spec: Spec, with_capital: bool = False) -> list[Method]:
    if isinstance(spec, PdSpec):
        found = [_indicator(spec)]
    elif isinstance(spec, MacroSpec):
        found = [_macro(spec)]
    elif isinstance(spec, LossesSpec):
        found = [_losses(spec)]
    elif isinstance(spec, VarSpec):
        found = [_automatic(spec) if spec.method == "auto" else _var(spec)]
    elif isinstance(spec, StressSpec):
        found = [_stress(spec), *([_capital(spec)] if with_capital else [])]
    else:
        assert isinstance(spec, LendersSpec)
        found = [_lenders(spec)]
    first = found[0]._replace(settings=f"{basis(sources, spec)} {found[0].settings}".strip())
    return [first, *found[1:]]


def described(source: Source) -> str:
    """Without its files' names, which may be those of lenders."""
    parts, outline = [word(source.kind) if source.kind != "scenario" else _("Scenario")], source.outline()
    if "period" in outline and len(periods := outline["period"].dropna()):
        parts.append(dates_words(str(periods.min()), str(periods.max())))
    publishers = [each for each in source.publishers() if each != source.name]
    return f"{', '.join(parts)} ({'; '.join(publishers)})." if publishers else f"{', '.join(parts)}."


def _listed(settings: dict[str, str]) -> str:
    return " ".join(f"{label}: {value}." for label, value in settings.items() if value)


def _transformed(column: str, spec: Spec, *more: str) -> str:
    kind = word(spec.transform.get(column, "level"))
    return f"{name(column)} ({', '.join([kind[0].lower() + kind[1:], *more])})"


def _indicator(spec: PdSpec) -> Method:
    text = _(
        "The flows between risk classes are inferred from the changes in their balances, as in the Nicaraguan study. "
        "The default rate is the flow into default over the performing loans of the period before, and the indicator "
        "counts the downgrades from every class. The method assumes that a loan falls at most one class in a period "
        "and that none improves. Its level depends on the exit rate: the share of defaulted loans that is cured or "
        "written off in a period, which balances do not reveal."
    )
    return Method(
        _("Default rate and indicator"), text, _listed({_("Performing classes"): ", ".join(map(name, spec.performing))})
    )


def _regressors(spec: MacroSpec, with_lags: bool = True) -> str:
    lags = {each: [_("lag {lag}", lag=lag)] if with_lags else [] for each, lag in spec.regressors.items()}
    return "; ".join(_transformed(each, spec, *lags[each]) for each in spec.regressors)


def _macro(spec: MacroSpec) -> Method:
    text = _(
        "The rate follows a probit or logit curve of lagged macroeconomic series, fitted by maximum likelihood, as in "
        "the Nicaraguan study. A marginal effect is the curve's slope at the series' means. Effects are associations "
        "in the sample, and say little outside its range."
    )
    settings = {
        _("Rate to explain"): name(spec.target),
        _("Curve"): word(spec.link),
        _("Regressors"): _regressors(spec),
        _("Own lag"): _("Yes") if spec.own_lag else _("No"),
        _("Standard errors"): _("Likelihood") if spec.errors == "ml" else "Newey-West",
    }
    return Method(_("Macro model"), text, _listed(settings))


def _losses(spec: LossesSpec) -> Method:
    text = _(
        "A cohort is the loans that were performing at a date. Its loss distribution comes from drawing samples of "
        "them with replacement, as in the Colombian study, so it holds no downturn and its tail depends on the size "
        "of the sample. That of the whole book comes from a one-factor model, in which the economy and each debtor's "
        "own luck decide its default; it is very sensitive to the correlation. VaR is the loss that is not passed "
        "with the stated probability, and expected shortfall the mean loss beyond it."
    )
    by_margin = _("for a margin of {margin} pp in the share of defaults", margin=number(100 * spec.margin, "1"))
    settings = {
        _("Replicates"): number(spec.replicates, "0"),
        _("Sample size"): number(spec.sample_size, "0") if spec.sample_size else by_margin,
        _("Confidence"): percent(spec.confidence, 1),
        _("Correlation"): percent(spec.correlation, 1)
        if spec.correlation
        else _("estimated if the cohorts allow, or else Basel's"),
        _("Random seed"): str(spec.seed),
    }
    return Method(_("Loss distributions"), text, _listed(settings))


def _automatic(spec: VarSpec) -> Method:
    text = _(
        "The change in the series is related to its recent trend, its usual level and the other series, with tight "
        "priors and little weight on crises. The note to the chart compares its past errors with those of assuming "
        "no change. The method does not foresee turning points."
    )
    others = [name(each) for each in spec.variables if each != spec.forecast_target]
    settings = {
        _("Series"): name(spec.forecast_target),
        _("Other series considered"): ", ".join(others),
        _("Random seed"): str(spec.seed),
    }
    return Method(_("Automatic forecast"), text, _listed(settings))


def _var_settings(spec: VarSpec) -> dict[str, str]:
    settings = {
        _("Variables in the VAR"): "; ".join(_transformed(each, spec) for each in spec.variables),
        _("Exogenous series"): ", ".join(map(name, spec.exogenous)),
        _("Estimator and lags"): f"{word(spec.method)}, {spec.lags}",
    }
    if spec.method == "bayes":
        settings[_("Minnesota prior")] = _(
            "overall tightness {first:g}, weight of the other series {second:g}, decay with the lag {third:g}",
            first=spec.lambda1,
            second=spec.lambda2,
            third=spec.lambda3,
        )
    terms = {
        _("seasonal dummies"): spec.seasonal,
        _("dummies for the pandemic"): spec.pandemic,
        _("Student-t errors"): spec.student_t,
        _("outliers replaced"): any(spec.outliers.values()),
        _("a prior on the sum of coefficients"): spec.sum_of_coefficients,
        _("a prior on the initial observation"): spec.initial_observation,
        _("a foreign block"): spec.foreign,
        _("explosive draws dropped"): spec.drop_explosive,
    }
    return settings | {_("Also"): ", ".join(label for label, is_used in terms.items() if is_used)}


def _var(spec: VarSpec) -> Method:
    text = _(
        "Each series depends on the recent values of all of them. The Bayesian estimate follows the Costa Rican "
        "study, with a prior that pulls each series toward its own past. The model is linear and its shocks are of "
        "constant size, so its bands are too narrow in a crisis."
    )
    run = _("{chains} of {iterations:,} iterations", chains=spec.chains, iterations=spec.iterations)
    settings = _var_settings(spec) | {
        _("Chains"): run if spec.method == "bayes" else "",
        _("Random seed"): str(spec.seed),
    }
    return Method(_("Vector autoregression (VAR)"), text, _listed(settings))


def _stress(spec: StressSpec) -> Method:
    text = _(
        "A vector autoregression (VAR) draws paths of the economy, freely for the baseline and under the scenario's "
        "conditions for the scenario. A model of the default rate turns each path into defaults, and the loss is "
        "those defaults times the loss given default (LGD). VaR is the loss that is not passed with the stated "
        "probability, and expected shortfall the mean loss beyond it. The exit rate does not worsen, and losses do "
        "not feed back into the economy, so severe scenarios look milder than they would be."
    )
    growth = spec.loan_growth if isinstance(spec.loan_growth, list) else [spec.loan_growth]
    averaged = _("an average over the subsets and lags of the regressors that have the expected signs")
    settings = _var_settings(spec.var) | {
        _("Macro model"): averaged if spec.average_models else word(spec.macro.link),
        _("Regressors"): _regressors(spec.macro, with_lags=not spec.average_models),
        _("Loan growth, % a year"): "; ".join(number(each, "1") for each in growth),
        _("Draws"): number(spec.draws, "0"),
        _("Random seed"): str(spec.seed),
    }
    return Method(_("Stress test"), text, _listed(settings))


def _capital(spec: StressSpec) -> Method:
    text = _(
        "Each lender starts from its own book and bears its part of the system's defaults. Its capital takes its "
        "income before provisions, less new provisions, tax and dividends. Only credit risk is stressed: there is no "
        "market, liquidity or contagion risk, and no new capital. The minimum and the buffer are assumptions of the "
        "exercise, and may differ from those in force."
    )
    capital = spec.capital
    settings = {
        _("Tax rate"): percent(capital.tax_rate, 0),
        _("Dividend payout"): percent(capital.payout, 0),
        _("General provision"): percent(capital.general_provision, 1),
        _("Loan yield"): percent(capital.loan_yield, 1) if capital.loan_yield else "",
        _("Haircut on income in the scenario"): percent(capital.income_haircut, 0),
    }
    return Method(_("Capital under stress"), text, _listed(settings))


def _lenders(spec: LendersSpec) -> Method:
    text = _(
        "A ratio of the system is that of the sums, over the lenders that report both of its sides. Flows are those "
        "of the last year. Growth compares the same lenders, and is not corrected for changes in exchange rates. "
        "Write-offs lower the delinquency ratio without any debtor paying."
    )
    return Method(
        _("Financial indicators"),
        text,
        _listed({_("Prices, for real growth"): name(spec.prices) if spec.prices else _("None")}),
    )
