import pytest

from services.reading.options import ReadOptions
from services.reading.quality import check
from services.reading.reader import read
from services.reading.system import time_series
from tests.support.commands import command
from tests.support.data import clean
from tests.support.files import series_of

RIGHT_VALUES = [
    (
        "ni_bcn_imae.xlsx",
        ["IMAE"],
        "Serie Original - Indice",
        {"2006-01": 99.8087, "2018-06": 130.2411, "2026-03": 188.7196},
    ),
    ("ni_bcn_imae.xlsx", [], "IMAE", {"2006-01": 99.8087, "2018-06": 130.2411, "2026-03": 188.7196}),
    (
        "ni_bcn_remesas_years_down_months_across.xls",
        [],
        "Remesas",
        {"2000-01": 19.8, "2023-12": 420.3, "2024-08": 467.9},
    ),
    ("ni_bcn_bop_quarters_across.xls", [], "Current account", {"2006Q1": -176.9, "2024Q1": 236.4}),
    ("ar_bcra_informe_bancos_may2026.xlsx", ["9"], "Financial system", {"2016-05": 1.8822, "2026-05": 7.7007}),
    ("br_bcb_sgs21084_latin1_footer.csv", [], "21084 - Inadimplência", {"2011-03": 4.62, "2025-05": 4.20}),
    ("br_ibcbr_2008_2025.csv", [], "IBC-Br", {"2008-01": 121.86, "2024-03": 156.81, "2024-04": 109.46}),
    ("pe_bcrp_policy_rate_Sep03.csv", [], "Tasas de interés", {"2003-09": 2.75, "2014-12": 3.5, "2023-12": 6.75}),
    ("us_fed_2022_severely_adverse_domestic.csv", [], "Unemployment rate", {"2022Q1": 7.0}),
    ("us_fed_2022_baseline_domestic.csv", [], "Real GDP growth", {"2022Q1": 3.3}),
    ("us_fed_2022_historic_domestic.csv", [], "Real GDP growth", {"1976Q1": 9.3}),
]


def published(real, name, **options):
    return read(real / "published" / name, ReadOptions(**options))


def findings(reading):
    return " ".join(map(str, check(reading.table, reading.meanings)))


@pytest.mark.parametrize(("file", "sheets", "column", "expected"), RIGHT_VALUES)
def test_right_values(real, file, sheets, column, expected):
    series = series_of(published(real, file, sheets=sheets))
    values = next(values for name, values in series.items() if name.startswith(column))
    assert {period: values[period] for period in expected} == pytest.approx(expected, abs=5e-5)


def test_warnings(real):
    ibc = published(real, "br_ibcbr_2008_2025.csv")
    assert "from 156.81 (2024-03) to 109.46" in findings(ibc)
    assert "Gap" not in findings(ibc)
    assert "Zeros from 2024Q2" in findings(published(real, "ni_bcn_bop_quarters_across.xls"))


def test_long_parquet(real):
    import pandas as pd

    file = "br_sgs_npl_credit_ipca_2015_2026.parquet"
    series, raw = series_of(published(real, file)), pd.read_parquet(real / "published" / file)
    assert len(series) == 14
    assert list(series["21082"].values()) == raw[raw["codigo_sgs"] == 21082].sort_values("data")["valor"].tolist()


def test_a_report_for_one_date_is_no_series_but_a_table_of_lenders(real):
    path = real / "published/pe_sbs_capital_one_month_not_a_series.xls"
    assert "no time series" in command("read", path).said
    lenders = command("read", path, "--by-lender")
    assert lenders.table.shape == (12, 6) and "warning" not in lenders.said
    assert lenders.table.loc[("2019-09", "CMAC Arequipa")].iloc[-1] == pytest.approx(14.36, abs=0.005)


def test_banks_add_up_to_the_clean_file(real):
    reading = published(real, "co_sfc_revolving_AtoE_by_bank_2015_2020.csv")
    sums = (
        time_series(reading.table, reading.meanings)[0][[f"_{n}_calificaci_n_de_riesgo" for n in range(18, 27, 2)]]
        / 1e6
    )
    assert sums.to_numpy()[:-1] == pytest.approx(clean(real, "colombia_balances")[list("ABCDE")].to_numpy(), abs=0.006)
    assert "2020-08, looks cut off" in findings(reading)
    assert "Citibank (2018-05)" in findings(reading)
