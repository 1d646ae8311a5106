from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from models.core.messages import InputError
from models.macro import MacroSpec, estimate, fitting, lags_of, search
from models.macro import effects as macro_effects
from services.analyses.macro import macro_model
from services.datasets import demo_economy
from tests.support.analyses import inputs
from tests.support.data import dated, reference, us_macro

US = {"target": "unemp", "target_unit": "percent", "regressors": {"infl": 3, "tbilrate": 2}}
CURVES = {"probit": special.ndtr, "logit": special.expit}


def sample(seed=0, rows=150):
    rng = np.random.default_rng(seed)
    a, b, d = rng.standard_normal(rows), 5 + 2 * rng.standard_normal(rows), 1.0 * (rng.random(rows) < 0.3)
    return dated(
        {
            "y": special.ndtr(-2 + 0.2 * a + 0.05 * b + 0.3 * d) + 0.002 * rng.standard_normal(rows),
            "a": a,
            "b": b,
            "d": d,
        }
    )


def fit(table, regressors="abd", **keys):
    return estimate(
        table, MacroSpec(**{"target": "y", "regressors": dict.fromkeys(regressors, 0), "own_lag": False} | keys)
    )


def effects(result, kind="at_means"):
    return result.chosen.effects[kind].set_index("term")


@pytest.mark.parametrize("link", CURVES)
def test_matches_r(link):
    expected, result = reference("macro")[link], estimate(us_macro(), MacroSpec(**US, link=link))
    coefficients = result.chosen.coefficients.set_index("term")
    found = {"coefficient": coefficients["estimate"], "coefficient_std_error": coefficients["std_error"]}
    for key, kind in (("effect_at_mean", "at_means"), ("average_effect", "average")):
        found |= {key: effects(result, kind)["effect"], f"{key}_std_error": effects(result, kind)["std_error"]}
    for key, value in expected.items():
        assert (found[key].to_dict() if key in found else result.chosen.scores[key]) == pytest.approx(
            value, rel=1e-4
        ), key


@pytest.mark.parametrize(("link", "order"), list(product(CURVES, ["abd", "dba", "bda"])))
def test_effects_equal_finite_differences(link, order):
    table = sample()
    result = fit(table, order, link=link)
    b = result.chosen.coefficients.set_index("term")["estimate"]
    for kind, points in (("at_means", table[list(order)].mean().to_frame().T), ("average", table[list(order)])):

        def rate(points=points, **changed):
            return CURVES[link](b["const"] + points.assign(**changed) @ b[list(order)]).mean()

        slopes = {
            name: (rate(**{name: points[name] + 1e-5}) - rate(**{name: points[name] - 1e-5})) / 2e-5 for name in "ab"
        }
        assert effects(result, kind)["effect"].to_dict() == pytest.approx(
            slopes | {"d": rate(d=1) - rate(d=0)}, rel=1e-6
        )


def test_long_run_effects_and_their_errors():
    result = estimate(us_macro(), MacroSpec(**US))
    chosen = result.chosen

    def long_run(b):
        g = np.exp(-((chosen.fit.x.mean(axis=0) @ b) ** 2) / 2) / np.sqrt(2 * np.pi) * b
        return g[1:3] / (1 - g[3])

    gradient = optimize.approx_fprime(chosen.fit.coefficients, long_run, 1e-8)
    assert effects(result, "long_run")["effect"].to_numpy() == pytest.approx(long_run(chosen.fit.coefficients))
    assert effects(result, "long_run")["std_error"].to_numpy() == pytest.approx(
        np.sqrt(np.diag(gradient @ chosen.covariance @ gradient.T)), rel=1e-4
    )


def test_newey_west_and_residual_tests_match_statsmodels():
    result = estimate(us_macro(), MacroSpec(**US, errors="newey_west"))
    residuals, jacobian = result.chosen.fit.residuals, result.chosen.fit.jacobian
    linear = sm.OLS(residuals, jacobian).fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": False})
    assert result.chosen.coefficients["std_error"].to_numpy() == pytest.approx(linear.bse, rel=1e-5)
    lagged = np.column_stack([jacobian, *(np.r_[np.zeros(lag), residuals[:-lag]] for lag in range(1, 5))])
    expected = [
        acorr_ljungbox(residuals, [4])["lb_stat"].iloc[0],
        200 * (1 - sm.OLS(residuals, lagged).fit().ssr / (residuals @ residuals)),
        sm.stats.jarque_bera(residuals)[0],
        het_arch(residuals, 4)[0],
    ]
    assert result.tests["statistic"].tolist() == pytest.approx(expected, rel=1e-6)


def test_intervals_cover_the_truth():
    hits = []
    for seed in range(400):
        table = sample(seed)
        x, truth = np.column_stack([np.ones(150), table[["a", "b", "d"]]]), np.array([-2, 0.2, 0.05, 0.3])
        model = fitting.fit(x, table["y"].to_numpy(), "probit")
        rows = macro_effects.effects(model, list("abd"), model.covariance())["at_means"]
        z, share = x.mean(axis=0) @ truth, x[:, 3].mean()
        slope = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        true = [0.2 * slope, 0.05 * slope, special.ndtr(z + 0.3 * (1 - share)) - special.ndtr(z - 0.3 * share)]
        hits.append((rows["lower"] < true) & (true < rows["upper"]))
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.033)  # three standard errors


def test_rescaling_a_regressor_changes_only_its_own_effect():
    before, after = effects(fit(sample())), effects(fit(sample().assign(b=lambda table: 1e6 * table["b"])))
    after.loc["b", ["effect", "std_error", "lower", "upper"]] *= 1e6
    pd.testing.assert_frame_equal(before, after, rtol=1e-6)


def test_contributions_add_up_and_out_of_sample_never_sees_its_row():
    table = sample()
    result = fit(table)
    assert result.contributions["contribution"].sum() == pytest.approx(table["y"].diff().iloc[-1])
    table.loc[149, "y"] = 0.9
    assert fit(table).out_of_sample["model"].tolist() == pytest.approx(result.out_of_sample["model"].tolist())


@pytest.mark.parametrize(("criterion", "signs"), [("aic", {}), ("bic", {}), ("aic", {"infl": "-"})])
def test_the_search_picks_the_winner_of_an_exhaustive_exact_search(criterion, signs):
    table, names, scores = us_macro(), ["infl", "tbilrate", "realint"], {}
    y = table["unemp"] / 100
    for lags in product([None, 0, 1, 2, 3], repeat=3):
        chosen = {name: lag for name, lag in zip(names, lags, strict=True) if lag is not None}
        x = np.column_stack([np.ones(len(y)), y.shift(), *(table[name].shift(lag) for name, lag in chosen.items())])[3:]
        found = optimize.least_squares(
            lambda b, x=x: special.ndtr(x @ b) - y[3:].to_numpy(),
            np.r_[-2, 7, np.zeros(len(chosen))],
            xtol=1e-14,
            ftol=1e-14,
            gtol=1e-14,
        )
        if chosen and not (signs and "infl" in chosen and found.x[2] > 0):
            penalty = 2 if criterion == "aic" else np.log(len(x))
            scores[tuple(chosen.items())] = len(x) * (np.log(4 * np.pi * found.cost / len(x)) + 1) + penalty * (
                x.shape[1] + 1
            )
    keys = {"search": criterion, "search_max_lag": 3, "search_drop": True, "signs": signs, "search_signs": True}
    ranking = search(table, MacroSpec(**US | {"regressors": dict.fromkeys(names, 0)}, **keys))
    assert tuple(lags_of(ranking.iloc[0]).items()) == min(scores, key=scores.get)
    assert ranking[criterion].tolist() == pytest.approx(sorted(scores.values())[:20], abs=1e-5)


def test_the_demo_coefficients_are_recovered(economy):
    table = economy.series.assign(rate=economy.true_rate.to_numpy())
    result = estimate(
        table, MacroSpec(target="rate", regressors={name: lag for name, (lag, _) in demo_economy.PROBIT.items()})
    )
    truth = [demo_economy.PROBIT_CONSTANT, *(b for _, b in demo_economy.PROBIT.values()), demo_economy.PROBIT_OWN_LAG]
    found = result.chosen.coefficients
    assert (abs(found["estimate"] - truth) < 3 * found["std_error"]).all()


def test_a_rate_of_zero_is_kept_and_noted():
    table = sample()
    table.loc[5, "y"] = 0
    result = fit(table)
    assert result.chosen.scores["observations"] == 150
    assert np.isnan(result.chosen.scores["mape"])
    assert "exactly 0" in str(result.notes[0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.assign(y=100 * t["y"]), "set the target's unit to percent"),
        (lambda t: t.assign(b=2 * t["a"] - t["d"]), "combination of: a, b"),
        (lambda t: t.assign(b=3.0), "'b' is constant"),
        (lambda t: t.assign(y=t["y"] * t["d"]), "does not converge"),
        (lambda t: t.head(9), "Too few rows"),
        (lambda t: t.drop(40), "gap in the dates.*2013-05"),
    ],
)
def test_bad_samples_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        fit(change(sample()))


def test_too_many_lags():
    with pytest.raises(InputError, match="Too many lags"):
        estimate(sample(rows=20), MacroSpec(target="y", regressors={"a": 15}))


def test_the_check_after_a_search_is_of_lags_chosen_without_the_held_out_rows():
    """`a` drives the rate at lag 1 until the held-out rows begin, and then much more at lag 3."""
    table = sample(rows=100)
    table["y"] = special.ndtr(-2 + np.where(table.index < 76, 0.05 * table["a"].shift(1), 0.5 * table["a"].shift(3)))
    spec = MacroSpec(target="y", regressors={"a": 0}, own_lag=False, search="aic", search_max_lag=3)
    result = macro_model(inputs(table), spec)
    honest = estimate(table, MacroSpec(target="y", regressors={"a": 1}, own_lag=False)).out_of_sample
    assert result.spec.regressors == {"a": 3} and result.out_of_sample.equals(honest)


def test_a_regressor_cannot_be_called_const():
    with pytest.raises(InputError, match="Rename that column"):
        estimate(sample().rename(columns={"a": "const"}), MacroSpec(target="y", regressors={"const": 0}))
