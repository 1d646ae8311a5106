"""The pages show what Excel shows, and a stored dataset never changes its scale unasked."""

import pytest

import cartera
from services.datasets.intake import Intake
from services.datasets.record import Dataset, StoredFile
from services.storage.tables import read_table
from tests.support.files import Formatted, xlsx


def ratios(*months, cell=Formatted):
    banks = {"Banco Alba": (0.045, 0.155), "Banco Sur": (0.047, 0.157), "Banco Norte": (0.043, 0.153)}
    rows = [[f"2020-{month:02d}", bank, *map(cell, values)] for month in months for bank, values in banks.items()]
    return xlsx(Datos=[["Fecha", "Banco", "Morosidad (%)", "Solvencia"], *rows])


def test_the_lenders_page_shows_percent_on_either_scale(client):
    identity = client.add("ratios.xlsx", ratios(1, 2, 3))
    for scale in ("percent", "fraction"):
        data = client.open("data").set({"@data": identity}).set({"percent_cells": scale})
        assert ("5% is 5." in data.everything) == (scale == "percent")
        shown = client.open("lenders")
        assert "4.50%" in shown.everything
        assert "15.5%" in shown.everything
        assert "0 of 3 lenders are on the watch list" in shown.everything


@pytest.mark.parametrize(
    ("options", "first", "value"),
    [
        ({}, Formatted, 0.045),
        ({"percent_cells": "percent"}, Formatted, 4.5),
        ({"percent_cells": "percent"}, float, 0.045),
    ],
    ids=["stored before the option", "new", "began with plain fractions"],
)
def test_next_month_keeps_the_scale(tmp_path, options, first, value):
    (tmp_path / "a.upload").write_bytes(ratios(1, 2, 3, cell=first))
    (tmp_path / "b.upload").write_bytes(ratios(4))
    files = [StoredFile(name=f"{name}.xlsx", hash=name, size=1) for name in "ab"]
    stored = Dataset(id="d", name="d", files=files, options=options, guesses={"shape": ""})
    table = read_table(tmp_path / f"{Intake(tmp_path, tmp_path).reread(stored).table}.parquet")
    assert table["Morosidad (%)"][table["lender"] == "Banco Alba"].tolist() == [value] * 4


def test_an_exit_rate_in_percent_cells_is_the_same_rate(tmp_path):
    rows = [[f"2020-{month:02d}", 1000, 50, Formatted(0.008)] for month in range(1, 13)]
    (path := tmp_path / "a.xlsx").write_bytes(xlsx(a=[["period", "A", "E", "salida"], *rows]))
    spec = {"kind": "pd", "data": path, "exit_rate_from": "column", "exit_rate_column": "salida"}
    spec |= {"performing": ["A"], "default": ["E"]}
    for scale in ("fraction", "percent"):
        rates = cartera.run(spec | {"read": {"percent_cells": scale}}).tables["pd"]
        assert rates["default_rate"].iloc[-1] == pytest.approx(0.008 * 50 / 1000)


def test_inflation_in_percent_cells_deflates_credit(tmp_path):
    banks = [
        [f"{year}-12", bank, size * 1.1 ** (year - 2020), 40, 50]
        for year in (2020, 2021, 2022)
        for bank, size in (("Banco Alba", 2000), ("Banco Sur", 5000))
    ]
    prices = [[f"{year}-12", Formatted(0.1)] for year in (2020, 2021, 2022)]
    (tmp_path / "a.xlsx").write_bytes(xlsx(a=[["period", "lender", "loans", "npl", "provisions"], *banks]))
    (tmp_path / "b.xlsx").write_bytes(xlsx(a=[["period", "inflation"], *prices]))
    result = cartera.run({"kind": "lenders", "data": [tmp_path / "a.xlsx", tmp_path / "b.xlsx"]})
    assert result.tables["system_indicators"]["real_credit_growth"].iloc[-1] == pytest.approx(0, abs=1e-9)
