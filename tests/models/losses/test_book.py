"""The whole book, against exact distributions and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import cartera
from models.core.messages import InputError
from models.losses.book import correlation
from models.losses.book.tail import Distribution
from models.losses.vasicek import basel_correlation, vasicek_quantile


def alike(loss, chance, rho, seed=1, draws=100_000):
    return Distribution(np.asarray(loss, float), np.full(len(loss), chance), np.full(len(loss), rho), draws, seed)


def mixed_binomial(loans, chance, rho, confidence):
    """VaR and expected shortfall in loans, by quadrature."""
    z = np.linspace(-8, 8, 1601)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    counts = np.arange(loans + 1)
    mass = weights @ stats.binom.pmf(counts, loans, ndtr((ndtri(chance) - rho**0.5 * z[:, None]) / (1 - rho) ** 0.5))
    var = np.searchsorted(mass.cumsum(), confidence)
    return var, var + mass @ (counts - var).clip(min=0) / (1 - confidence)


@pytest.mark.parametrize("confidence", [0.99, 0.999])
@pytest.mark.parametrize(
    ("loans", "chance", "rho"), [(20, 0.05, 0.2), (500, 0.02, 0.12), (2_500, 0.004, 0.03), (8_000, 0.03, 0.15)]
)
def test_equal_loans_give_the_mixed_binomial(loans, chance, rho, confidence):
    found = alike(np.ones(loans), chance, rho).measures(confidence)
    var, shortfall = mixed_binomial(loans, chance, rho, confidence)
    assert abs(found["var"] - var) <= 3 * found["var_error"] + 0.5  # half a loan, where the rest is drawn as a sum
    assert abs(found["expected_shortfall"] - shortfall) < 4 * found["expected_shortfall_error"] < 0.03 * shortfall


def test_the_monte_carlo_errors_are_the_true_scatter():
    loss = np.random.default_rng(0).lognormal(0, 2, 400)
    runs = pd.DataFrame([alike(loss, 0.02, 0.15, seed, draws=10_000).measures(0.99) for seed in range(40)])
    for name in ("var", "expected_shortfall"):
        assert runs[f"{name}_error"].mean() == pytest.approx(runs[name].std(), rel=0.35)


def test_a_fine_book_approaches_vasicek():
    limit = vasicek_quantile(0.02, 0.15, 0.999)
    found = [alike(np.full(loans, 1 / loans), 0.02, 0.15).measures(0.999) for loans in (200, 3_000, 300_000)]
    gaps = [each["var"] / limit - 1 for each in found]
    assert gaps[0] > 0.02 > abs(gaps[1]) and abs(gaps[2]) < 0.002
    assert found[0]["cycle_var"] == pytest.approx(limit)


def test_unlike_debtors_match_a_plain_simulation_and_their_contributions_add_up():
    rng = np.random.default_rng(0)
    loss, chance, rho = rng.lognormal(0, 1.8, 600), rng.choice([0.005, 0.03, 0.2], 600), rng.choice([0.05, 0.2], 600)
    defaults = rho**0.5 * rng.standard_normal((40_000, 1)) + (1 - rho) ** 0.5 * rng.standard_normal(
        (40_000, 600)
    ) < ndtri(chance)
    plain = defaults @ loss
    tail = plain >= np.quantile(plain, 0.95)
    found = Distribution(loss, chance, rho, 100_000, seed=1, largest=40)
    measures, parts = found.measures(0.95), loss * found.chances_in_tail(0.95)
    assert (measures["var"], measures["expected_shortfall"]) == pytest.approx(
        (plain[tail].min(), plain[tail].mean()), rel=0.02
    )
    assert parts.sum() == pytest.approx(measures["expected_shortfall"], rel=1e-9)
    for group in (chance == 0.2, rho == 0.2, loss > 20):
        assert parts[group].sum() == pytest.approx((defaults[tail].mean(axis=0) * loss)[group].sum(), rel=0.05)


@pytest.mark.parametrize(("rho", "cohorts", "loans"), [(0.05, 6, 2_000), (0.15, 10, 1_000_000), (0.02, 20, 600)])
def test_the_correlations_interval_covers_the_truth_at_about_its_rate(rho, cohorts, loans):
    rng, found = np.random.default_rng(1), []
    for _ in range(80):
        z, counts = rng.standard_normal((cohorts, 1)), (loans * rng.uniform(0.2, 0.8, (cohorts, 2))).astype(int)
        defaults = rng.binomial(counts, ndtr((ndtri([0.01, 0.08]) - rho**0.5 * z) / (1 - rho) ** 0.5))
        rows = {
            "period": np.repeat(range(cohorts), 2),
            "grade": [0, 1] * cohorts,
            "loans": counts.ravel(),
            "defaults": defaults.ravel(),
        }
        found.append(correlation.estimate(pd.DataFrame(rows)))
    value, low, high = np.transpose(found)
    assert 0.82 <= np.mean((low <= rho) & (rho <= high)) <= 0.97 and value.mean() == pytest.approx(rho, rel=0.15)


def registry(loans=3_000, dates=("2022-12", "2023-12"), seed=0):
    """Two loans a debtor, at two lenders. B has 10% of the loans; 2% of A and 20% of B default each year."""
    rng, number = np.random.default_rng(seed), np.arange(loans)
    rows = pd.DataFrame({"loan_id": number, "debtor_id": number // 2 + 1, "balance": 100.0})
    rows["lender"] = np.where(number % 4 == 0, "Alba", "Brisa")
    rows["rating"] = np.where(number % 10 == 1, "B", "A")
    bad = np.where(rows["rating"] == "B", number % 50 == 1, number % 450 < 9)
    later = rows.assign(rating=rows["rating"].mask(bad, "E"), balance=rng.choice([50.0, 150.0], loans))
    return pd.concat([rows.assign(period=dates[0]), later.assign(period=dates[1])], ignore_index=True)


def run(*data, **keys):
    return cartera.run({"kind": "losses", "data": list(data), "lgd": 0.5, "replicates": 20_000} | keys)


def whole(result):
    return result.tables["book"].set_index("segment").loc["all"]


def test_the_book_is_todays_performing_loans_at_their_classes_past_pds():
    table = registry()
    result, then, now = run(table), table[:3_000], table[3_000:]
    chances = (now["rating"].to_numpy() == "E").astype(float)
    chances = pd.Series(chances).groupby(then["rating"]).mean()
    held = now[now["rating"] != "E"]
    assert result.tables["book_pd"].set_index("class")["pd"].to_dict() == pytest.approx(chances.to_dict())
    expected = 0.5 * (held["balance"] @ held["rating"].map(chances)) / held["balance"].sum()
    row = whole(result)
    assert (row["exposure"], row["debtors"], row["expected_loss"]) == pytest.approx(
        (held["balance"].sum(), held["debtor_id"].nunique(), expected)
    )
    assert row["correlation"] == pytest.approx(basel_correlation("all", 2 * expected)) and "takes Basel's" in " ".join(
        result.notes
    )
    assert whole(run(table, correlation=0.3))["correlation"] == pytest.approx(0.3)
    parts = result.tables["book_contributions"].groupby("by")["contribution"].sum()
    assert parts.to_dict() == pytest.approx(dict.fromkeys(["segment", "lender", "debtor"], row["expected_shortfall"]))


def test_a_debtors_and_a_groups_loans_default_together_across_lenders():
    table = registry().assign(group_id=lambda rows: np.where(rows["debtor_id"] > 1_470, "G1", "sin grupo"))
    table.loc[table["debtor_id"] < 40, "group_id"] = "NINGUNA"
    table.loc[table["debtor_id"] > 1_470, "balance"] = 3_000.0
    found = {way: whole(run(table, together=way, correlation=0.01)) for way in ("loan", "debtor", "group")}
    assert (
        found["loan"]["expected_shortfall"]
        < found["debtor"]["expected_shortfall"]
        < found["group"]["expected_shortfall"] / 3
    )
    assert found["group"]["debtors"] == found["debtor"]["debtors"] - 29
    assert found["loan"]["expected_loss"] == pytest.approx(found["group"]["expected_loss"])
    top = run(table, show_ids=True).tables["book_contributions"].query("by == 'debtor'").iloc[0]
    assert top["id"] == "G1" and "id" not in run(table).tables["book_contributions"]


def homes_and_cards():
    """1,000 debtors have a mortgage at Alba with a PD of 1%, and a card at Brisa with one of 20%."""
    number = np.arange(1_000)
    homes = pd.DataFrame({"debtor_id": number + 1, "lender": "Alba", "segment": "mortgage", "balance": 9_000.0})
    rows = pd.concat([homes, homes.assign(lender="Brisa", segment="cards", balance=1_000.0)], ignore_index=True)
    rows = rows.assign(loan_id=rows.index, rating="A")
    bad = rows.assign(rating=np.where(np.r_[number < 10, number < 200], "E", "A"))
    return pd.concat([rows.assign(period="2021-12"), bad.assign(period="2022-12")], ignore_index=True)


def test_a_debtors_unlike_loans_keep_their_own_risk():
    tables = run(homes_and_cards()).tables
    book, lenders = tables["book"].set_index("segment"), tables["book_lenders"].set_index("lender")
    assert book["expected_loss"][:-1].to_dict() == pytest.approx({"cards": 0.1, "mortgage": 0.005})
    assert book["correlation"][:-1].to_dict() == pytest.approx({"cards": 0.04, "mortgage": 0.15})
    assert lenders["expected_loss"].to_dict() == pytest.approx({"Brisa": 0.1, "Alba": 0.005})
    cards = 0.5 * 800 * 1_000 * vasicek_quantile(0.2, 0.04, 0.99)
    homes = 0.5 * 990 * 9_000 * vasicek_quantile(0.01, 0.15, 0.99)
    assert book.loc["all", ["cycle_var", "exposure"]].prod() == pytest.approx(cards + homes)
    parts = tables["book_contributions"].set_index("group")["contribution"]
    assert parts["cards"] / (parts["cards"] + parts["mortgage"]) == pytest.approx(cards / (cards + homes), abs=0.07)


def last(rows):
    return rows["period"] == "2023-12"


def with_large_loans(rows):
    is_large = rows["loan_id"] >= 2_970
    return rows.assign(segment=np.where(is_large, "firms", "people"), balance=rows["balance"].mask(is_large, 10_000))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[~last(rows) | (rows["segment"] == "people")], "no loans in firms, which had 50%"),
        (lambda rows: rows[~last(rows) | (rows["loan_id"] < 2_975)], "under that of the one before"),
        (
            lambda rows: rows.assign(rating=rows["rating"].mask(last(rows) & (rows["loan_id"] >= 2_985))),
            "not in the book: 15, with 24.9%",
        ),
        (
            lambda rows: rows.assign(
                rating=rows["rating"].mask(last(rows) & (rows["lender"] == "Alba") & (rows["loan_id"] < 400), "E")
            ),
            "own VaR is too low: Alba.",
        ),
        (
            lambda rows: rows.assign(
                debtor_id=np.where(rows["lender"] == "Alba", "0", "") + rows["debtor_id"].map(str)
            ),
            "only by leading zeros, and count as different debtors: 750",
        ),
    ],
)
def test_what_would_distort_the_book_is_said(change, words):
    assert words in " ".join(run(change(with_large_loans(registry())), replicates=1_000).notes)


def test_a_sound_registry_gets_no_warning_and_a_short_horizon_is_named():
    notes = " ".join(run(with_large_loans(registry(dates=("2023-09", "2023-12"))), horizon=3, replicates=1_000).notes)
    assert "Warning" not in notes and "over 3 months" in notes


def test_capital_that_cannot_be_compared_is_said():
    accounts = pd.DataFrame({"lender": ["Alba", "Brisa"], "loans": [75, 900], "capital": [-1.0, 3.0], "rwa": [70, 200]})
    notes = " ".join(run(registry(), accounts, replicates=1_000).notes)
    assert "any loss exceeds it: Alba." in notes and "all their capital: Brisa." in notes
    bare = accounts[["lender", "capital"]].assign(period="2023-12")
    assert "either `rwa` or" in " ".join(run(registry(), bare, replicates=1_000).notes)


@pytest.mark.parametrize("form", ["{month:02d}/01/2021", "01/{month:02d}/2021"])
def test_origination_on_the_first_of_each_month_in_either_order(form):
    table = registry()
    made = [form.format(month=loan % 12 + 1) if loan else "1900-01-01" for loan in table["loan_id"]]
    result = run(table.assign(origination=made, period=table["period"].replace("2022-12", "2023-09")), horizon=3)
    assert sorted(map(str, result.tables["vintages"]["vintage"].unique())) == ["2021Q1", "2021Q2", "2021Q3", "2021Q4"]
    assert "in no vintage: 2." in " ".join(result.notes)


def test_the_worst_rating_reaches_a_debtors_other_lenders_even_outside_the_scope():
    table = registry()
    now = table[3_000:]
    sound = now[~now["debtor_id"].isin(now["debtor_id"][now["rating"] == "E"])]
    row = whole(run(table, debtor_rating="worst", scope={"lenders": ["Alba"]}))
    assert (
        row["exposure"]
        == sound["balance"][sound["lender"] == "Alba"].sum()
        < whole(run(table, lenders=["Alba"]))["exposure"]
    )
    with pytest.raises(InputError, match="needs a column of debtors"):
        run(table.drop(columns="debtor_id"), debtor_rating="worst")


def test_a_class_with_no_defaults_is_pooled_and_never_has_a_pd_of_zero():
    table = registry().assign(segment="firms")
    table.loc[table["loan_id"].between(20, 50), "segment"] = "homes"
    table.loc[(table["loan_id"] == 30) & (table["period"] == "2023-12"), "rating"] = "C"
    chances = run(table, default_from="D").tables["book_pd"].set_index(["segment", "class"])
    assert chances.loc[("homes", "A"), ["defaults", "pooled"]].tolist() == [0, True]
    assert 0.5 * chances["pd"]["firms", "A"] < chances["pd"]["homes", "A"] < chances["pd"]["firms", "A"]
    assert chances["pd"]["homes", "C"] > 0.15  # never seen before, and no better than B


def test_each_lenders_var_is_set_against_its_capital_in_the_registrys_unit():
    accounts = pd.DataFrame({"lender": ["ALBA", "Brisa"], "loans": [75, 225], "capital": [9.0, 3.0], "rwa": [70, 200]})
    result = run(registry(), accounts)
    rows = result.tables["book_lenders"].set_index("lender")
    assert rows["capital"].to_dict() == {"Alba": 9_000, "Brisa": 3_000} and "multiplied by 1,000" in " ".join(
        result.notes
    )
    assert rows.loc["Brisa", "var_over_capital"] == pytest.approx(rows.loc["Brisa", ["var", "exposure"]].prod() / 3_000)


def test_one_giant_loan_dominates_the_tail():
    cohort = pd.DataFrame({"period": "2022-12", "exposure": 100.0, "default": np.arange(2_000) < 60}).astype(
        {"default": int}
    )
    giant = pd.DataFrame({"period": ["2022-12"], "exposure": 200_000.0, "default": 0})
    result = run(
        pd.concat([cohort.assign(segment="fine"), cohort.assign(segment="lumpy"), giant.assign(segment="lumpy")])
    )
    book, parts = result.tables["book"].set_index("segment"), result.tables["book_contributions"].set_index("group")
    assert book["var"]["lumpy"] > 0.25 > 3 * book["var"]["fine"]
    assert parts["contribution"]["#1"] > 0.7 * book["expected_shortfall"]["all"]


def test_the_case_of_one_giant_loan(real):
    book = (
        cartera.run(real.parent / "cases/models/one_giant_loan/spec.toml").tables["book"][:-1].sort_values("exposure")
    )
    assert book["var"].iloc[1] > 0.25 > 2 * book["var"].iloc[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[:3_000], "single date"),
        (lambda rows: rows.assign(rating="A"), "No loan defaults"),
        (lambda rows: rows.assign(loan_id=rows["loan_id"].mask(rows.index == 5)), "no loan id: 1"),
    ],
)
def test_what_cannot_give_a_book_is_refused_with_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        run(change(registry()))


def test_missing_and_filler_ids_join_no_loans():
    table = registry()
    result = run(
        table.assign(debtor_id=table["debtor_id"].mask(table["loan_id"] < 1_000, 0).mask(table["loan_id"] < 500))
    )
    assert whole(result)["debtors"] > 1_900 and "Loans with no debtor's id" in " ".join(result.notes)
    assert "name no debtors" in " ".join(run(table.drop(columns="debtor_id")).notes)
    assert "all default together" in " ".join(run(table.assign(debtor_id=table["loan_id"] % 3 + 1)).notes)


def test_taiwan_and_the_us_cohorts(real):
    taiwan = run(real / "clean/taiwan_cards_registry.csv", horizon=5, default_from="D")
    assert taiwan.tables["book_pd"]["defaults"].sum() == 340 and str(whole(taiwan)["period"]) == "2005-09"
    table = pd.read_csv(real / "clean/us_loan_cohorts.csv")
    result = run(real / "clean/us_loan_cohorts.csv")
    book = result.tables["book"].set_index("segment")[:-1]
    assert book["expected_loss"].to_dict() == pytest.approx(
        (0.5 * table.groupby("segment")["default"].mean()).to_dict()
    )
    probits = ndtri(table.groupby(["segment", "period"])["default"].mean()).groupby("segment").var()
    assert book["correlation"]["small_business"] == pytest.approx((probits / (1 + probits))["small_business"], rel=0.1)


def test_vintage_curves_by_hand(tmp_path):
    """Each month 100 loans are made, and one more of them is in default with each month of age."""
    months = pd.period_range("2023-01", "2024-02", freq="M")
    for date in months:
        rows = [
            (f"K{made.ordinal}x{n}", 10, "E" if n < (date - made).n else "A", f"{made.month}/25/{made.year}")
            for made in months[months <= date]
            for n in range(100)
        ]
        table = pd.DataFrame(rows, columns=["loan_id", "saldo", "calificacion", "fecha_desembolso"])
        table.to_csv(tmp_path / f"registro {date}.csv", index=False)
    curves = (
        run(tmp_path, replicates=1_000).tables["vintages"].astype({"vintage": str}).set_index(["vintage", "months"])
    )
    assert curves["default_share"].tolist() == pytest.approx([age / 100 for _, age in curves.index])
    assert curves.loc["2023Q4", "complete"].tolist() == [True, True, True, False, False]
    assert not curves.loc["2024Q1", "complete"].any() and curves.loc[("2023Q1", 11), "loans"] == 300
