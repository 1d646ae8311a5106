"""The Data page on files by lender, and what the other pages then make of them."""

import io
import json

import pandas as pd
import pytest

from services.datasets.store import Datasets
from services.storage import catalogue
from services.storage.config import Config
from services.storage.site import Site
from services.workspaces import workspace
from tests.support.client import send
from tests.support.commands import by_month, csv
from tests.support.samples import series_csv

BANKS = [("Banco Alba", 900, 20), ("Banco Brisa", 400, 5)]


def months(*numbers, loans=900):
    return {
        f"saldos_2023-0{n}.csv": csv(["banco", "A", "E"], ["Alba", loans, 20 + n], ["Brisa", 100, 5]) for n in numbers
    }


def stored(client, identity):
    return pd.read_csv(io.BytesIO(client.http.get(f"download/dataset/{identity}").content))


def last_rate(shown):
    return shown.set({"tab": "numbers"}).exhibits["rates"]["rows"][0][2]


def test_files_that_come_together_make_a_dataset_for_each_shape(client):
    answer = send(
        client, months(1, 2, 3) | {"macro.csv": series_csv(), "roto.xlsx": b"PK\x03\x04", "vacio.csv": "a,b\nc,d"}
    )
    shown = client.open("data").do("uploaded", answer["id"])
    assert (
        "saldos_2023-01.csv" in shown.everything
        and "macro.csv" in shown.everything
        and "‘roto.xlsx’ was left out" in shown.everything
    )
    assert stored(client, answer["id"]).shape == (6, 4)
    assert send(client, months(4, 5), into=answer["id"])["id"] == answer["id"]
    client.use(answer["id"])
    assert last_rate(client.open("indicator")) == pytest.approx(100 * (1 + 0.2 * 29) / 1000)


def test_a_scenario_that_comes_with_its_history_stays_apart_but_a_file_a_year_does_not(client):
    def year(number):
        return csv(["fecha", "pib"], *([f"{number}-{month:02d}", month] for month in range(1, 13)))

    answer = send(client, {"macro 2020.csv": year(2020), "macro 2021.csv": year(2021), "adverso.csv": year(2022)})
    assert stored(client, answer["id"])["period"].iloc[[0, -1]].tolist() == ["2020-01", "2021-12"]
    assert "adverso.csv" in client.open("data").everything


def test_one_banks_late_return_is_appended(client):
    identity = client.add("b.csv", by_month("banco,A,E", *BANKS).encode())
    client.add("alba.csv", b"fecha,banco,A,E\n2022-03,Banco Alba,950,20\n2022-04,Banco Alba,960,20", into=identity)
    client.open("data").press("append")
    assert stored(client, identity)["A"].tolist()[-3:] == [950, 408, 960]


def test_a_registry_whose_currency_was_guessed_can_be_appended_to(client):
    def report(date):
        rows = ([loan, date, 900, "A", currency] for loan, currency in enumerate(("USD", "NIO")))
        return csv(["id_credito", "fecha", "saldo", "calificacion", "denominacion"], *rows).encode()

    identity = client.add("r.csv", report("2022-12"))
    client.add("r2.csv", report("2023-12"), into=identity)
    shown = client.open("data")
    assert shown.errors == []
    shown.set({"money": "only:USD"})
    assert len(stored(client, identity)) == 2


def test_one_refused_file_among_a_few_is_named(client):
    answer = send(client, {"macro.csv": series_csv(), "a.pdf": b"%PDF-1.4"})
    assert answer["id"] and answer["refused"][0].startswith("a.pdf: This is a PDF")
    assert "cut off" in client.http.put("upload", params={"several": 1}, content=b"00000009[[").json()["error"]


def test_two_different_files_for_a_month_are_a_question(client):
    identity = send(client, months(1, 2) | {"z 2023-02.csv": months(2, loans=950)["saldos_2023-02.csv"]})["id"]
    shown = client.open("data")
    assert "both cover 2023-02" in shown.errors[0]
    assert shown.set({"overlap": "last"}).errors == []
    assert stored(client, identity).query("lender == 'Alba'")["A"].tolist() == [900, 950]


def test_a_file_with_no_headings_is_given_them(client):
    identity = client.add("l.txt", "\n".join(f"{n}|2023-0{m}|900|0" for n in (7001, 7002) for m in (1, 2)).encode())
    shown = client.open("data")
    assert "no row of headings" in shown.errors[0]
    assert "Loan registry" in shown.set({"headings": "id_credito, fecha, saldo, dias_mora"}).texts("figure")[0]
    assert len(stored(client, identity)) == 4


def test_a_column_is_renamed_and_corrected(client):
    identity = client.add("s.csv", series_csv())
    client.open("data").set({"column": "npl", "label:npl": "Morosidad", "publisher:npl": "SBX"})
    exhibits = client.open("macro").exhibits
    assert "Morosidad" in json.dumps(exhibits) and "Source: SBX" in client.open("macro").everything
    client.open("data").set({"column": "y0", "nature:y0": "flow"}).set({"frequency": "quarterly"})
    monthly, quarterly = pd.read_csv(io.BytesIO(series_csv()))[:3], stored(client, identity).iloc[0]
    assert (quarterly["y0"], quarterly["y1"]) == pytest.approx((monthly["y0"].sum(), monthly["y1"].mean()))


def test_totals_and_renames_are_corrected(client):
    text = (
        by_month("banco,A,E", *BANKS, ("Resumen", 1300, 25)) + "\n2022-04,Banco Nuevo,930,21\n2022-04,Banco Brisa,420,5"
    )
    identity = client.add("b.csv", text.encode())
    shown = client.open("data").set({"totals": ["Resumen"]})
    shown = shown.set({"leaving": "Banco Alba"}).set({"join:Banco Alba": "Banco Nuevo"})
    assert stored(client, identity)["lender"].value_counts().to_dict() == {"Banco Nuevo": 4, "Banco Brisa": 4}
    shown.set({"join:Banco Alba": None})
    assert stored(client, identity)["lender"].nunique() == 3


def test_currencies_are_asked_about_and_converted(client):
    rates = client.add("tc.csv", b"fecha,tc\n2022-01,30\n2022-02,40\n2022-03,50")
    identity = client.add("b.csv", by_month("moneda,A,E", ("USD", 10, 1), ("NIO", 600, 14)).encode())
    assert "cannot be added" in client.open("indicator").errors[0]
    shown = client.open("data")
    assert "several currencies" in shown.texts("notice")[0]
    shown = shown.set({"money": "convert"}).set({"rate:USD": 36})
    assert stored(client, identity)["A"][0] == 960 and client.open("indicator").errors == []
    shown = shown.set({"series:USD": f"{rates}:tc"})
    assert stored(client, identity)["A"].tolist()[:2] == pytest.approx([900, 1010])
    shown.set({"money": "only:USD"})
    assert stored(client, identity)["A"][0] == 10


def test_a_ratio_is_offered_by_lender_and_accounts_as_balances(client):
    rows = [
        [row.period, bank, size, size * row.npl / 100, 14 + row.y1 + size / 1000]
        for row in pd.read_csv(io.BytesIO(series_csv())).itertuples()
        for bank, size in (("Alba", 6000), ("Brisa", 2000))
    ]
    client.add("a.csv", csv(["fecha", "banco", "cartera", "cartera_vencida", "liquidez"], *rows).encode())
    forecasts = client.open("forecasts").set({"variables": ["liquidez - Alba", "cartera_vencida"], "method": "ols"})
    assert forecasts.errors == [] and forecasts.reply["record"]["spec"]["variables"][0] == "liquidez - Alba"
    before, after = rows[-3][3] / 2000, rows[-1][3] / 2000
    assert last_rate(client.open("indicator")) == pytest.approx(100 * max(after - 0.8 * before, 0) / (1 - before))


def test_a_scale_is_confirmed_or_given(client):
    def registry(*ratings):
        rows = [
            [n, date, 1000, ratings[n % len(ratings) if date == "2023-12" else 0]]
            for date in ("2022-12", "2023-12")
            for n in range(12)
        ]
        dataset = client.store("r.csv", csv(["id_credito", "fecha", "saldo", "calificacion"], *rows).encode())
        client.start(" ".join(ratings), dataset)
        return client.open("losses")

    def defaults(shown):
        table = shown.set({"replicates": 1000, "tab": "years"}).exhibits["losses"]
        return table["rows"][0][table["headings"].index("Defaults")]

    shown = registry("A1", "A2", "C1", "C2")
    assert "Choose the rating scale" in shown.errors[0]
    assert [defaults(shown.set({"scale": scale})) for scale in ("chile", "el_salvador")] == [6, 3]
    shown = registry("A1", "C1", "E").set({"replicates": 1000})
    assert "with default from D. Check that" in shown.everything
    shown = registry("bueno", "regular", "malo")
    assert "Still missing" in shown.errors[0]
    assert defaults(shown.set({"definitions/order": ["bueno", "regular", "malo"], "default_from": "regular"})) == 8


def test_a_table_with_totals_from_an_earlier_version_is_refused_until_it_is_read_again(client, tmp_path):
    identity = client.add("b.csv", by_month("banco,A,E", *BANKS, ("Total", 1300, 25)).encode())
    client.open("data").set({"totals": []})
    site = Site(Config(tmp_path / "data"))
    body = Datasets(workspace.enter(site, workspace.LOCAL, None)).get(identity).model_dump(mode="json")
    del body["profile"]["meanings"], body["options"]["totals"]
    site.write(catalogue.datasets.update().filter_by(id=identity).values(body=body))
    assert "Read it again" in client.open("indicator").errors[0]
    client.open("data").press("again")
    assert last_rate(client.open("indicator")) == pytest.approx(100 * (0.25 + 0.2 * 25.25) / 1313)


def test_the_template_is_in_the_users_language(make_client):
    assert make_client("es-CO").http.get("download/template/lenders").text.startswith("periodo;entidad;cartera_bruta")


def test_a_ratio_of_a_lender_with_rows_of_two_types_is_kept_apart(client):
    rows = ["Alba", "x", 9, 3.1], ["Alba", "y", 90, 2.2], ["Brisa", "x", 9, 1.5]
    identity = client.store("m.csv", by_month("banco,lender_type,monto,tasa %", *rows).encode())
    assert client.open("data").errors == [] and len(stored(client, identity)) == 9
