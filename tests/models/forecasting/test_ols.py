import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from models.core.messages import InputError
from models.core.transforms import transform, undo
from models.forecasting import VarSpec, exploration, forecast, kernels, other_segment, structure
from tests.support.data import dated, names, reference, us_macro, var_data

R = reference("var")
US = ["realgdp", "realcons", "realinv"]


def ols(table, **keys):
    return forecast(table, VarSpec(**{"variables": names(table), "method": "ols"} | keys))


@pytest.fixture(scope="module")
def us():
    return ols(dated(100 * np.log(us_macro()[US]).diff().dropna(), "1959Q2", "Q"))


def close(expected):
    return pytest.approx(expected, rel=1e-6)


def test_coefficients_roots_and_forecasts_match_r(us):
    for name in US:
        rows = us.coefficients.query("equation == @name").set_index("term")
        path = us.forecast.query("variable == @name")
        for key in ("estimate", "std_error"):
            assert rows[key].to_dict() == close(R[key][name])
        for ours, theirs in (("mean", "mean"), ("q05", "lower"), ("q95", "upper")):
            assert path[ours].tolist() == close(R["forecast_90"][name][theirs])
    assert us.roots.tolist() == close(R["roots"])


def test_residual_tests_match_r(us):
    for row in us.tests.to_dict("records"):
        expected = R.get(row["test"]) or R[f"{row['test']}_16"]
        assert {key: row[key] for key in expected} == close(expected)


def test_lag_order_responses_and_adf_match_r(us):
    order = structure.lag_order(us.model)
    for ours, theirs in (("aic", "AIC(n)"), ("hq", "HQ(n)"), ("bic", "SC(n)"), ("fpe", "FPE(n)")):
        assert order[ours].tolist() == close(R["criteria"][theirs])
        assert order["lags"][order[ours].idxmin()] == R["lag_selection"][theirs]
    responses, shares = structure.impulse_responses(us.model)
    for name in US:
        rows = responses.query("kind == 'cholesky' and shock == 'realgdp' and variable == @name")
        assert rows["estimate"].tolist()[:9] == close(R["orthogonal_irf_to_first_variable"][name])
        assert (rows["q05"] < rows["estimate"]).all() and (rows["estimate"] < rows["q95"]).all()
        assert shares.query("variable == 'realinv' and shock == @name")["estimate"].tolist()[:8] == close(
            R["fevd_of_last_variable"][name]
        )
    for form, statistic in R["adf_realgdp_4_fixed_lags"].items():
        assert exploration.adf(us.model.sample.data["realgdp"], form, 4).statistic == close(statistic)


def test_a_generalised_response_is_the_cholesky_one_with_that_shock_first(us):
    responses = structure.impulse_responses(us.with_settings(order=["realinv"]).model).responses
    responses = responses.query("shock == 'realinv'")
    cholesky, generalised = (rows["estimate"].to_numpy() for _, rows in responses.groupby("kind"))
    assert cholesky == pytest.approx(generalised)


def test_granger_matches_statsmodels(us):
    expected = VAR(us.model.sample.data.to_numpy()).fit(2).test_causality(0, 1).test_statistic
    assert structure.granger(us.model).set_index(["cause", "effect"])["statistic"]["realcons", "realgdp"] == close(
        expected
    )


def test_hand_check_of_the_recursion():
    paths = kernels.simulate(
        coefficients=np.array([[[0.5, 0.3, 0]]]),
        factors=np.ones((1, 1, 1)),
        recent=np.array([[1.0], [2.0]]),
        ahead=np.ones((3, 1)),
        noise=np.zeros((1, 3, 1)),
    )
    assert paths.ravel().tolist() == pytest.approx([1.3, 1.25, 1.015])


def test_exogenous_seasonal_and_pandemic_terms_match_statsmodels():
    table = var_data(150)
    month = table["period"].dt.month
    terms = np.column_stack(
        [table["y2"], *(month == m for m in range(1, 12)), *(table["period"] == f"2020-0{m}" for m in range(3, 10))]
    ).astype(float)
    theirs = VAR(table[["y0", "y1"]].to_numpy()[:138], terms[:138]).fit(2)
    supplied = table.assign(y0=table["y0"][:138], y1=table["y1"][:138])
    ours = ols(supplied, variables=["y0", "y1"], exogenous=["y2"], seasonal=True, pandemic=True, end="2021-06")
    assert ours.forecast["mean"].to_numpy() == close(
        theirs.forecast(table[["y0", "y1"]].to_numpy()[136:138], 12, terms[138:]).T.ravel()
    )
    assert ours.residuals.to_numpy() == pytest.approx(theirs.resid, abs=1e-8)
    assert len(structure.lag_order(ours.model)) == 8
    assert "last level is held" in str(ols(table, variables=["y0"], exogenous=["y2"]).notes[0])


@pytest.mark.parametrize("kind", ["level", "log", "diff", "growth", "yoy", "yoy_diff"])
def test_a_transform_is_undone(kind):
    series = (var_data(60).set_index("period")["y0"] + 30).rename("x")
    assert undo(transform(series, kind).to_numpy()[None, 40:], series[:40], kind)[0] == pytest.approx(series[40:])


def test_an_outlier_is_interpolated_and_reported():
    table = var_data()
    table.loc[10, "y0"] = 50
    sample = ols(table, outliers={"y0": ["2010-11"]}).model.sample
    assert exploration.is_outlier(table["y0"].to_numpy()).nonzero()[0].tolist() == [10]
    assert sample.data["y0"].iloc[10] == pytest.approx(table["y0"][[9, 11]].mean())
    assert sample.observed["y0"].iloc[10] == 50
    assert "2010-11" in str(sample.notes[0])


def test_suggested_transforms():
    noise = var_data(200, own=0).set_index("period")["y0"]
    assert [exploration.suggest(s) for s in (noise, noise.cumsum() - 9, 100 * np.exp(noise.cumsum() / 50))] == [
        "level",
        "diff",
        "growth",
    ]


def test_arch_lowers_its_lags_or_declines():
    assert ols(var_data(72, 4)).tests.set_index("test").loc["arch", "lags"] == 3
    assert pd.isna(ols(var_data(50, 7)).tests.set_index("test").loc["arch", "p_value"])


def test_the_other_segment_keeps_the_transform():
    spec = other_segment(
        VarSpec(variables=["public", "gdp"], transform={"public": "diff"}, compare={"public": "private"})
    )
    assert (spec.variables, spec.transform) == (["private", "gdp"], {"private": "diff"})


@pytest.mark.parametrize("method", ["ols", "bayes"])
@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (var_data(6), {}, "Too few rows.*longer sample"),
        (var_data(16), {"lags": 12}, "Too many lags.*Lower the lags"),
        (var_data().assign(y1=2.0), {}, "'y1' is constant.*Remove it"),
        (var_data().assign(y2=lambda t: t["y0"]), {}, "'y2' duplicates.*y0"),
        (var_data().drop(20), {}, "gap in the dates.*2011-09"),
        (var_data(), {"transform": {"y0": "log"}}, "'y0' is zero or negative"),
    ],
)
def test_bad_samples_are_refused(table, keys, words, method):
    with pytest.raises(InputError, match=words):
        ols(table, method=method, **keys)
