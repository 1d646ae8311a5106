"""Specs on data by lender, in several files, on other rating scales and in several currencies."""

import io
import json

import pandas as pd
import pytest

import cartera
from tests.support.commands import by_month, command, csv, written
from tests.support.samples import balances_csv, series_csv

STRESS = {
    "kind": "stress",
    "draws": 200,
    "horizon": 3,
    "tail": {"y0": 0.99},
    "macro": {"regressors": {"y0": 0}},
    "var": {"variables": ["y0", "y1"], "method": "ols", "lags": 1},
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def work(files, **spec):
        written(tmp_path, files)
        return cartera.run({"kind": "pd", "data": list(files)} | spec)

    return work


def said(result):
    return " ".join(result.notes)


def registry(before, after, more="", extra=()):
    rows = [
        [f"L{n}", date, 1000, rating, *extra[n : n + 1]]
        for date, ratings in (("2022-12", before), ("2023-12", after))
        for n, rating in enumerate(ratings)
    ]
    return {"r.csv": csv(["id_credito", "fecha", "saldo", "calificacion", *filter(None, [more])], *rows)}


def counts(result):
    return result.tables["losses"].loc[0, ["loans", "defaults"]].tolist()


PERU = {
    "b.csv": csv(
        ["fecha", "Normal", "CPP", "Deficiente", "Dudoso", "Pérdida"],
        ["2022-01", 9000, 400, 200, 150, 250],
        ["2022-02", 9001, 402, 203, 151, 252],
    )
}


def test_every_class_of_a_scale_is_used(run):
    # By hand. From Dudoso the flows are 83, 86 and 88; from Deficiente they are 126 and 128.
    assert run(PERU, default_from="Dudoso").tables["pd"]["pd"][0] == pytest.approx(257 / 9600)
    for spec in (
        {},
        {"scale": "Peru"},
        {"scale": ["normal", "cpp", "deficiente", "dudoso", "perdida"], "default_from": "deficiente"},
    ):
        result = run(PERU, **spec)
        assert result.tables["pd"]["pd"][0] == pytest.approx(254 / 9400) and "Performing: Normal, CPP." in said(result)


def test_a_column_of_balances_that_is_left_out_is_named(run):
    assert "no class, and so in no figure: CPP, Deficiente" in said(
        run(PERU, performing=["Normal"], default=["Dudoso", "Pérdida"])
    )
    assert "in no class" not in said(run({"b.csv": balances_csv()}))


def test_a_registry_on_another_scale(run):
    files = registry(["A1", "A2"] * 15, ["A1", "A2"] * 12 + ["C1", "E"] * 3)
    losses = {"kind": "losses", "replicates": 200, "lgd": 0.5}
    assert counts(run(files, **losses, default_from="C1")) == [30, 6]
    assert counts(run(files, **losses, scale=["A1", "A2", "C1", "E"], default_from="C1")) == [30, 6]
    assert counts(run(files, **losses, scale="Costa Rica")) == [30, 3]
    assert "with default from D. Check that" in said(run(files, **losses))
    with pytest.raises(cartera.InputError, match=r"Unknown ratings: E\. The scale is A1"):
        run(files, **losses, scale="chile")
    with pytest.raises(cartera.InputError, match="fit several scales"):
        run(registry(["A1", "A2"], ["C1", "C2"]), **losses)


@pytest.mark.parametrize(
    ("ratings", "spec"),
    [
        ([1, 2, 3, 5], {}),
        ([0, 1, 2, 4], {"scale": "peru"}),
        ([1, 2, 3, 4], {"default_from": 3}),
        (["Etapa 1", "Etapa 2", "Etapa 3", "etapa 3"], {}),
        (["Al día", "31 a 90 días", "91 a 180 días", "Más de 180 días"], {}),
        (["AA+", "AA", "AA-", "malo"], {"scale": ["AA+", "AA", "AA-", "malo"], "default_from": "AA-"}),
    ],
)
def test_ratings_that_are_numbers_words_or_days(run, ratings, spec):
    files = registry([ratings[0]] * 8, [*ratings[:2] * 3, *ratings[2:]])
    assert counts(run(files, kind="losses", replicates=200, **spec)) == [8, 2]
    monthly = {"r.csv": files["r.csv"].replace("2022-12", "2023-11")}
    assert run(monthly, **spec).tables["migration"]["default_rate"][0] == 0.25


def test_currencies_are_a_question_until_one_is_kept_or_rates_are_given(run):
    files = registry("A" * 20, "E" + "A" * 19, "moneda", ["USD"] * 2 + ["NIO"] * 18)
    losses = {"kind": "losses", "replicates": 200, "lgd": 0.5}

    def loss(more=None, **spec):
        return run(files | (more or {}), **losses, **spec).tables["losses"]["exact_loss"][0]

    with pytest.raises(cartera.InputError, match="amounts in NIO, USD, which cannot be added"):
        loss()
    assert loss(currency="USD") == 0.25
    assert loss(exchange_rates={"USD": 36}) == pytest.approx(0.5 * 36 / (72 + 18))
    rates = {"tc.csv": "fecha,tc\n2022-11,1\n2022-12,41\n2023-12,50"}
    assert loss(rates, exchange_rates={"USD": "tc"}) == pytest.approx(0.5 * 41 / (82 + 18))
    with pytest.raises(cartera.InputError, match="no exchange rate for USD in 2023-12"):
        loss({"tc.csv": "fecha,tc\n2022-11,1\n2022-12,41"}, exchange_rates={"USD": "tc"})


def test_balances_in_two_currencies(run):
    rows = [("USD", "A", 10), ("USD", "E", 1), ("NIO", "A", 640), ("NIO", "E", 14)]
    files = {"b.csv": by_month("moneda,calificacion,saldo", *rows)}
    with pytest.raises(cartera.InputError, match="cannot be added"):
        run(files)
    assert run(files, exchange_rates={"USD": 36}).tables["pd"]["default_rate"][0] == pytest.approx(0.21 * 50 / 1000)


def test_listed_files_a_folder_and_their_repeats(run):
    files = {
        f"m/saldos_2023-0{n}.csv": csv(
            ["banco", "al_dia", "mora_30", "mora_mas_90"],
            *([bank, size, 40, 18 + 2 * n] for bank, size in (("Alba", 900), ("Brisa", 600), ("Cedro", 300))),
        )
        for n in (1, 2, 3)
    }
    for data in (list(files), "m", [*files, "m/saldos_2023-02.csv"]):
        assert run(files, data=data).tables["pd"]["default_rate"][0] == pytest.approx(0.009375)


def test_a_ratio_by_bank_is_not_added_in_a_model(run):
    table = pd.read_csv(io.BytesIO(series_csv()))
    panel = pd.concat([table.assign(banco=bank, mora_pct=table["npl"] + n) for n, bank in enumerate(("Alba", "Brisa"))])
    files, var = (
        {"p.csv": panel[["period", "banco", "mora_pct", "y0"]].to_csv(index=False)},
        {"kind": "var", "method": "ols", "lags": 1},
    )
    with pytest.raises(cartera.InputError, match="Choose among mora_pct - Alba, mora_pct - Brisa"):
        run(files, **var, variables=["mora_pct", "y0"])
    means = run(files, **var, variables=["mora_pct - Brisa", "y0"]).tables["descriptive"]["mean"]
    assert means.tolist() == pytest.approx([table["npl"].mean() + 1, table["y0"].mean()])


def test_shares_by_bank_are_not_added_without_their_total(run):
    rows = [
        [f"2022-0{n}", bank, 96 - n, 4 + n, size] for n in (1, 2) for bank, size in (("Alba", 9000), ("Brisa", 1000))
    ]
    files = {"b.csv": csv(["fecha", "banco", "A", "E", "total"], *rows)}
    with pytest.raises(cartera.InputError, match="'A' is a ratio"):
        run(files)
    assert run(files, total="total").tables["pd"]["default_rate"][0] == pytest.approx(2 / 95)


def accounts(*more):
    rows = [
        [f"2015Q{q}", bank, size, size * (4 + q) / 100, size / 50, size / 10, size, q * size / 1000]
        for q in (1, 2, 3, 4)
        for bank, size in (("Alba", 6000), ("Brisa", 4000))
    ]
    table = pd.DataFrame(
        rows,
        columns=[
            "fecha",
            "banco",
            "cartera",
            "cartera_vencida",
            "provisiones",
            "capital",
            "apr",
            "utilidad_antes_de_provisiones",
        ],
    )
    return table.drop(columns=list(more)).to_csv(index=False)


def test_accounts_serve_as_balances_in_two_classes(run):
    tables = run({"a.csv": accounts()}).tables
    assert tables["pd"]["default_rate"][0] == pytest.approx((100 + 0.2 * 500) / 9500)
    assert list(tables["default_rate_by_lender"]) == ["period", "Alba", "Brisa"]


def test_a_stress_test_takes_a_years_income_and_names_what_it_cannot_use(run):
    files = {"s.csv": series_csv(), "b.csv": balances_csv(), "a.csv": accounts(), "z.csv": "fecha,z\n2020,1\n2021,2"}
    result = run(files, **STRESS, pd={})
    yearly = csv(
        ["banco", "cartera", "cartera_vencida", "provisiones", "capital", "apr", "income"],
        ["Alba", 6000, 480, 120, 600, 6000, 60],
        ["Brisa", 4000, 320, 80, 400, 4000, 40],
    )
    pd.testing.assert_frame_equal(
        result.tables["lenders"], run(files | {"a.csv": yearly}, **STRESS, pd={}).tables["lenders"]
    )
    assert "'z.csv' plays no part" in said(result) and said(result).count("plays no part") == 1
    assert "'a.csv' lacks capital" in said(run(files | {"a.csv": accounts("apr")}, **STRESS, pd={}))


def test_run_keeps_every_note_of_read(tmp_path):
    text = by_month("banco,A,E", ("Alba", 900, 20), ("Brisa", 400, 5), ("Total", 1400, 25), months=6)
    written(
        tmp_path,
        {"b.csv": text, "spec.toml": 'kind = "pd"\ndata = "b.csv"\n[meanings.A]\nlabel = "Sana"\npublisher = "SBX"'},
    )
    notes = [line.split(": ", 1)[1] for line in command("read", tmp_path / "b.csv").said.splitlines()]
    ran = command("run", tmp_path / "spec.toml", "--out", tmp_path / "out", "--report")
    kept, report = json.loads((tmp_path / "out/run.json").read_text()), (tmp_path / "out/report.html").read_text()
    assert len(notes) == 3 and all(note in ran.said and note in " ".join(kept["notes"]) for note in notes)
    assert all(words in report for words in ("parts of other rows: Total", "PD of class Sana", "Source: SBX"))


def test_costa_ricas_zip_from_a_spec(real):
    result = cartera.run({"kind": "pd", "data": real / "published/cr_sugef_days_late_2006_2017.zip"})
    rates = result.tables["pd"].set_index("period")
    assert (len(rates), str(rates.index[-1])) == (123, "2017-01")
    assert rates["default_rate"].iloc[-1] == pytest.approx(0.00436547, abs=5e-9)
    assert (str(rates["past_due_ratio"].idxmax()), round(100 * rates["past_due_ratio"].max(), 2)) == ("2010-05", 2.70)
    assert result.tables["default_rate_by_lender_type"]["BANCOS COMERCIALES DEL ESTADO"].notna().all()
    assert result.tables["default_rate_by_lender"]["BCR - Banco de Costa Rica"].notna().all()


def test_perus_twelve_files_give_each_banks_ratios(real):
    folder, ratio = (
        real / "published/pe_sbs_bank_indicators_2022",
        "Créditos Atrasados (criterio SBS)* / Créditos Directos",
    )
    banks, system = command("read", folder, "--by-lender").table, command("read", folder).table
    assert banks[ratio].xs("Mibanco", level="lender").iloc[[0, -1]].tolist() == [6.92, 5.57]
    assert system[ratio].iloc[[0, -1]].tolist() == [3.88, 3.95] and system.shape == (12, 20)
    assert banks.groupby("period").size().tolist() == [16] * 6 + [17] * 6
    assert (system <= banks.groupby("period").max()).all(axis=None)


def test_indias_and_bolivias_accounts(real):
    whole = command("read", real / "clean/india_banks.csv").table
    assert (100 * whole["npl"] / whole["loans"])[["2015Q1", "2018Q1"]].round(1).tolist() == [4.3, 11.2]
    sums = pd.read_csv(real / "clean/bolivia_lenders.csv").groupby("period")[["loans", "npl"]].sum()
    before, after = sums.iloc[-2], sums.iloc[-1]
    rates = cartera.run({"kind": "pd", "data": real / "clean/bolivia_lenders.csv"}).tables["pd"]
    by_hand = (after["npl"] - 0.8 * before["npl"]) / (before["loans"] - before["npl"])
    assert rates["default_rate"].iloc[-1] == pytest.approx(by_hand)


def test_one_row_that_misses_its_total_is_a_note(run):
    text = by_month("banco,A,E,total", ("Alba", 900, 20, 920), ("Brisa", 400, 5, 405), months=6)
    result = run({"b.csv": text.replace("400.0,5.0,405.0", "400.0,5.0,700.0")}, total="total")
    assert "The classes do not add up to 'total' in 2022-01." in result.notes
    assert result.tables["default_rate_by_lender"]["Brisa"].dropna().iloc[0] == pytest.approx(0.21 * 5 / 400)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("period,exposure,default\n2020,5,0\n2020,-7,1\n2021,4,2\n2021,4,1", ("B3: 'exposure'", "C4: 'default'")),
        ("loan_id,period,balance,rating\nL1,2020-12,5,A\n,2020-12,5,A\nL1,2021-12,5,C", ("A3: 'loan_id'",)),
        ("loan_id,period,balance,rating\nL7,2020-12,5,A\nL7,2020-12,6,A\nL7,2021-12,5,C", ("such as: L7",)),
    ],
)
def test_a_refusal_of_loans_names_them(tmp_path, text, words):
    written(tmp_path, {"l.csv": text, "spec.toml": 'kind = "losses"\ndata = "l.csv"'})
    shown = command("run", tmp_path / "spec.toml", "--out", tmp_path / "out")
    assert shown.code == 2 and all(each in shown.said for each in words)


@pytest.mark.parametrize(
    ("heading", "labels"),
    [("Moneda del crédito", "XY"), ("id_moneda", (2, 1)), ("denominacion", ("Dólares", "Córdobas"))],
)
def test_a_column_of_currencies_is_known_by_its_heading_or_its_labels(run, heading, labels):
    files = registry("A" * 20, "E" + "A" * 19, heading, [labels[0]] * 2 + [labels[1]] * 18)
    losses = {"kind": "losses", "replicates": 200, "lgd": 0.5}
    with pytest.raises(cartera.InputError, match="cannot be added"):
        run(files, **losses)
    assert run(files, **losses, exchange_rates={labels[0]: 36}).tables["losses"]["exact_loss"][0] == pytest.approx(0.2)
    assert run(files, **losses, columns={"currency": ""}).tables["losses"]["exact_loss"][0] == 0.025


def test_the_exchange_rate_may_stand_beside_the_balances(run):
    rows = [[f"2022-0{n}", *row, 36] for n in (1, 2) for row in (("USD", 10, n), ("NIO", 640, 14))]
    result = run({"b.csv": csv(["fecha", "moneda", "A", "E", "tc"], *rows)}, exchange_rates={"USD": "tc"})
    assert result.tables["pd"]["default_rate"][0] == pytest.approx((36 + 0.2 * 50) / 1000)


@pytest.mark.parametrize("date", ["", "2015-12,"])
def test_a_lenders_country_does_not_split_the_table_of_lenders(run, date):
    rows = ["Alba,6000,200,800,6500,Panamá", "Brisa,4000,100,420,4100,Chile", "Cedro,10000,300,1220,10600,Panamá"]
    lenders = "\n".join(
        [f"{date and 'fecha,'}banco,cartera,provisiones,capital,apr,pais", *(date + row for row in rows)]
    )
    table = run({"s.csv": series_csv(), "b.csv": balances_csv(), "l.csv": lenders}, **STRESS, pd={}).tables["lenders"]
    assert table["lender"].nunique() == 3 and table["capital_ratio"][0] == pytest.approx(0.123077, abs=1e-6)


def test_a_ratio_is_not_added_under_its_label_either(run):
    files = {"b.csv": by_month("banco,A,E,mora_pct", ("Alba", 900, 20, 2.0), ("Brisa", 400, 5, 1.0))}
    with pytest.raises(cartera.InputError, match="'Mora' is a ratio"):
        run(files, past_due="Mora", meanings={"mora_pct": {"label": "Mora"}})
