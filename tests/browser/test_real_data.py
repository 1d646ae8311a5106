"""The main jobs on real files. Each expected number is worked out here, apart from the app."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy import optimize, special, stats
from statsmodels.tsa.api import VAR

from tests.support.plain import chunked_bootstrap, last_default_rate


def test_upload_three_files_and_read_four_pages(real, visit, server):
    user, clean = visit(), real / "clean"
    user.open("data")
    user.upload(clean / "colombia_balances.csv")
    expect(user.figure("Kind of data")).to_have_text("Balances by class")
    user.clear("Classes in default")
    user.choose("Classes in default", "E", "D")
    user.upload(clean / "mexico_series.csv")
    user.upload(clean / "us_loan_cohorts.csv")
    expect(user.field("Exposure")).to_have_value("exposure")
    user.start_study("colombia_balances.csv", "mexico_series.csv")

    user.follow("Default indicator")
    expect(user.figure("Default rate")).to_have_text(
        last_default_rate(clean / "colombia_balances.csv", list("ABC"), list("DE"))
    )

    user.follow("Macro model")
    user.clear("Series")
    user.choose("Series", "Unemployment")
    user.type("Lag", "2", group="Unemployment")
    mexico = pd.read_csv(clean / "mexico_series.csv")
    y = mexico["npl"] / 100
    x = np.column_stack([np.ones(len(y)), mexico["unemployment"].shift(2), y.shift()])[2:]
    b = optimize.least_squares(lambda b: stats.norm.cdf(x @ b) - y[2:], [-1.5, 0, 5], xtol=1e-14, ftol=1e-14).x
    effect = 100 * stats.norm.pdf(x.mean(axis=0) @ b) * b[1]
    assert user.rows("effects")[0][2] == f"{effect:.3f}"
    assert user.plotted("forest", "Effect", axis="x") == pytest.approx([effect * x[:, 1].std(ddof=1)], rel=1e-3)

    user.follow("Losses")
    row = next(row for row in user.rows("losses") if row[:2] == ["2005", "Small business"])
    book = pd.read_csv(clean / "us_loan_cohorts.csv").query("period == 2005 and segment == 'small_business'")
    rates = 100 * chunked_bootstrap(
        book["exposure"].to_numpy(),
        (0.55 * book["exposure"] * book["default"]).to_numpy(),
        int(row[4].replace(",", "")),
        20_000,
    )
    assert row[2:4] == [f"{len(book):,}", f"{book['default'].sum():,}"]
    assert (float(row[5]), float(row[6])) == pytest.approx((rates.mean(), np.quantile(rates, 0.99)), rel=0.015)

    user.follow("Forecasts")
    user.clear("Variables")
    user.choose("Variables", "Non-performing loans", "Policy rate")
    before = user.plotted("fan", "Median forecast")
    user.slide("λ1, overall tightness", -4)
    assert user.plotted("fan", "Median forecast") != before
    with user.answered():
        user.page.locator(".side").get_by_text("Least squares").click()
    data = np.column_stack([special.logit(y), mexico["policy_rate"]])
    months = pd.period_range(mexico["period"][0], periods=len(y) + 12, freq="M")
    seasons = [months.month == month for month in range(1, 12)] if user.field("Seasonal dummies").is_checked() else []
    terms = np.column_stack([*seasons, *(months == f"2020-0{month}" for month in range(3, 10))]).astype(float)
    expected = 100 * special.expit(VAR(data, terms[:-12]).fit(2).forecast(data[-2:], 12, terms[-12:])[:, 0])
    assert user.plotted("fan", "Median forecast")[1:] == pytest.approx(expected, rel=1e-5)
    assert user.page.evaluate(
        "[...document.querySelectorAll('.js-plotly-plot')].map((plot) => plot._context.showSendToCloud)"
    ) == [False]
    assert user.page.locator(".modebar-btn").count() == 0

    user.page.goto("about:blank")
    server.kill()
    server.start()
    user.open("forecasts")
    assert user.plotted("fan", "Median forecast")[1:] == pytest.approx(expected, rel=1e-5)
    expect(user.figure("Median forecast")).to_contain_text(f"{expected[-1]:.1f}")


def test_bolivian_balances_and_colombian_banks_as_published(real, visit):
    user, path = visit(), real / "clean/bolivia_balances.csv"
    user.open("data")
    user.upload(path)
    user.start_study()
    user.follow("Default indicator")
    expect(user.figure("Default rate")).to_have_text(last_default_rate(path, ["vigente"], ["vencida", "ejecucion"]))
    user.press("Loss given default")
    assert max(user.plotted("lgd", "Loss given default")) <= 100

    user.follow("Data")
    user.upload(real / "published/co_sfc_revolving_AtoE_by_bank_2015_2020.csv")
    expect(user.page.locator(".findings").first).to_contain_text("2020-08, looks cut off")
    user.choose("Kind of data", "Balances by class")
    user.choose("Performing classes", *(f"_{n}_calificaci_n_de_riesgo" for n in (18, 20, 22)))
    user.choose("Classes in default", *(f"_{n}_calificaci_n_de_riesgo" for n in (24, 26)))
    user.unfold("Frequency and last period")
    user.choose("End the data in", "Jul 2020")
    user.start_study()
    expect(user.figure("Default rate")).to_have_text(
        last_default_rate(real / "clean/colombia_balances.csv", list("ABC"), list("DE"))
    )
