"""Tables by lender: what is added, what is not, and which rows are totals."""

import pytest

from models.core.messages import InputError
from services.reading.system import by_lender, time_series
from tests.support.commands import by_month, csv
from tests.support.files import xlsx

BANKS = [("Banco Alba", 900, 20), ("Banco Brisa", 400, 5), ("Banco Cedro", 250, 15)]


def first(table):
    return table.iloc[0].to_dict()


@pytest.mark.parametrize(
    "heading",
    [
        "morosidad_pct",
        "Morosidad (%)",
        "IMOR",
        "npl_ratio",
        "Índice de morosidad",
        "ROA",
        "Mora / Cartera",
        "x17",
        "npl",
        "cartera_vencida",
        "NPLs to gross loans",
        "Return on equity",
        "Gastos entre ingresos",
        "Var. anual cartera",
        "Préstamos de consumo",
    ],
)
def test_a_ratio_with_no_total_or_base_is_one_series_a_bank(printed, heading):
    shown = printed(by_month(f"banco,{heading},liquidez", ("Alba", 2.0, 20), ("Brisa", 3.0, 25), ("Cedro", 4.0, 30)))
    assert [first(shown.table)[f"{heading} - {bank}"] for bank in ("Alba", "Brisa", "Cedro")] == [2, 3, 4]
    assert heading not in shown.table and "liquidez" not in shown.table and "not added" in shown.said


def test_a_ratio_is_weighted_by_its_base_and_a_macro_series_is_taken_once(printed):
    rows = [("Alba", 9000, 2.0, 5000, 12.0, 180.0, 70_000), ("Brisa", 1000, 12.0, 3000, 20.0, 140.0, 70_000)]
    whole = first(printed(by_month("banco,cartera,morosidad,apr,solvencia,k9,pib", *rows)).table)
    assert whole == pytest.approx(
        {
            "cartera": 10_000,
            "morosidad": 3,
            "apr": 8000,
            "solvencia": 15,
            "k9 - Alba": 180,
            "k9 - Brisa": 140,
            "pib": 70_000,
        }
    )


def test_the_publishers_total_gives_a_ratio_and_shows_it_to_be_one(printed):
    rows = [("Alba", 900, 2.0, 4000), ("Brisa", 100, 12.0, 9000), ("Sistema", 1000, 3.1, 4500)]
    text = by_month("banco,cartera,morosidad,saldo tipico", *rows)
    assert first(printed(text).table) == {"cartera": 1000, "morosidad": 3.1, "saldo tipico": 4500}
    assert list(printed(text, "--by-lender").table.loc["2022-01"].index) == ["Alba", "Brisa"]


def test_the_user_corrects_a_meaning(printed, reading):
    text = by_month("banco,u,v", ("Alba", 30, 2.0), ("Brisa", 10, 6.0))
    assert first(printed(text, "--nature", "u=stock").table)["u"] == 40
    found = reading(text, meanings={"u": {"nature": "stock"}, "v": {"base": "u"}})
    assert time_series(found.table, found.meanings).table["v"][0] == 3
    assert "no column 'w'" in printed(text, "--nature", "w=stock").said
    with pytest.raises(InputError, match="cannot weight"):
        reading(text, meanings={"v": {"base": "u"}})


@pytest.mark.parametrize(
    "label",
    [
        "TOTAL SISTEMA",
        "Total",
        "Sistema Financiero",
        "Todos",
        "Todas las entidades",
        "All banks",
        "Total general",
        "Sistema bancario nacional",
        "Banca múltiple",
        "",
        "Total Banca (con sucursales)",
    ],
)
def test_a_total_row_is_no_lender(printed, label):
    text = by_month("banco,A,E", (label, 1550, 40), *BANKS)
    shown = printed(text)
    assert first(shown.table) == {"A": 1550, "E": 40} and label in shown.said and "warning" not in shown.said
    assert len(printed(text, "--by-lender").table.loc["2022-01"]) == 3


@pytest.mark.parametrize(
    "names", [("Subtotal privados", "Total públicos", "Total"), ("Bancos privados", "Bancos públicos", "Sistema")]
)
def test_subtotals_are_kept_out_whatever_they_are_called(printed, names):
    rows = [(names[0], 1300, 25), *BANKS[:2], (names[1], 330, 17), BANKS[2], ("Banco Dos", 80, 2), (names[2], 1630, 42)]
    shown = printed(by_month("banco,A,E", *rows))
    assert first(shown.table) == {"A": 1630, "E": 42} and "warning" not in shown.said


def test_totals_of_segments_and_of_lenders_at_once(printed):
    parts = {"Alba": (60, 40), "Brisa": (25, 5), "Total": (85, 45)}
    rows = [
        (bank, name, amount, amount / 10)
        for bank, amounts in parts.items()
        for name, amount in zip(("Consumo", "Comercial", "Total cartera"), (*amounts, sum(amounts)), strict=True)
    ]
    text = by_month("banco,modalidad,A,E", *rows)
    assert first(printed(text).table) == {"A": 130, "E": 13}
    assert printed(text, "--by-lender").table.loc["2022-01", "A"].to_dict() == {"Alba": 100, "Brisa": 30}


def test_a_sum_that_misses_the_total_is_a_warning(printed):
    shown = printed(by_month("banco,A,E", *BANKS, ("Total", 2000, 40)))
    assert first(shown.table)["A"] == 1550
    assert "warning: The rows of 'A' do not add up" in shown.said and "1,550 against 2,000" in shown.said


def test_lenders_that_only_look_like_totals_stay(printed, reading):
    text = by_month("banco,A,E", ("Banco Uno", 100, 1), ("Total Bank", 200, 2), ("Banco Total", 300, 3))
    assert first(printed(text).table) == {"A": 600, "E": 6}
    text = by_month("banco,A,E", ("Norte", 100, 1), ("Sur", 250, 2), ("Zeta", 350, 3))
    assert "'Zeta' is always the sum" in printed(text).said
    assert reading(text, totals=["zeta"]).table["A"][:2].tolist() == [100, 250]


def test_a_total_stands_in_where_no_lender_reports(printed):
    text = by_month("banco,A,E", *BANKS, ("Total", 1550, 40)) + "\n2021-12,Total,1500,39"
    assert printed(text).table["A"].tolist()[:2] == [1500, 1550]


def test_spellings_of_a_lender_are_one_unless_they_report_side_by_side(printed):
    rows = [("2022-01", "Banco Alba S.A."), ("2022-02", "BCO. ALBA"), ("2022-03", "Banco Alba 1/")]
    rows += [(period, name) for period, _ in rows for name in ("Norte", "Norte Ltda")]
    table = printed(csv(["fecha", "banco", "A", "E"], *([*row, 90, 1] for row in rows)), "--by-lender").table
    assert table.groupby("lender").size().tolist() == [3, 3, 3]


def test_a_renamed_lender_is_suggested_and_merged_ones_are_joined(printed, reading):
    rows = [
        [1, "Viejo", 500, 2],
        [2, "Nuevo", 510, 2],
        [1, "Chico", 100, 8],
        [1, "Otro", 4000, 1],
        [2, "Otro", 4100, 1],
    ]
    text = csv(["fecha", "banco", "cartera", "morosidad"], *([f"2022-0{row[0]}", *row[1:]] for row in rows))
    assert "'Viejo' leaves just as 'Nuevo' enters" in printed(text).said
    found = reading(text, join_lenders={"Chico": "Viejo", "Viejo": "Nuevo"})
    table = by_lender(found.table, found.meanings).table
    assert table[table["lender"] == "Nuevo"][["cartera", "morosidad"]].to_numpy().tolist() == [[600, 3], [510, 2]]
    with pytest.raises(InputError, match="circle"):
        reading(text, join_lenders={"Nuevo": "Viejo", "Viejo": "Nuevo"})


def test_banks_across_or_on_sheets_become_rows(printed):
    rows = [["", "Banco Alba", "", "Banco Brisa", "", "Total", ""], ["fecha", *["A", "E"] * 3]]
    rows += [[f"2022-0{month}", 90, month, 40, 2, 130, month + 2] for month in (1, 2, 3)]
    assert first(printed(csv(*rows)).table)["Banco Alba - A"] == 90
    across = printed(csv(*rows), "--by-lender").table
    assert across.loc["2022-03"].to_dict("index") == {"Banco Alba": {"A": 90, "E": 3}, "Banco Brisa": {"A": 40, "E": 2}}
    sheets = {
        rows[0][left]: [["fecha", "A", "E"], *([row[0], *row[left : left + 2]] for row in rows[2:])] for left in (1, 3)
    }
    assert printed(xlsx(**sheets), "--by-lender").table.equals(across)


def test_one_column_by_bank_can_be_printed_by_lender(printed):
    text = by_month("banco,morosidad", ("Alba", 2.0), ("Brisa", 3.0))
    assert first(printed(text).table) == {"Alba": 2, "Brisa": 3}
    assert printed(text, "--by-lender").table.loc["2022-01", "morosidad"].to_dict() == {"Alba": 2, "Brisa": 3}


@pytest.mark.parametrize("dimension", ["pais", "escenario", "base de reporte"])
def test_rows_that_differ_in_another_dimension_are_never_added(printed, dimension):
    rows = [(side, bank, scale * loans, bad) for side, scale in (("Uno", 1), ("Dos", 2)) for bank, loans, bad in BANKS]
    whole = first(printed(by_month(f"{dimension},banco,A,E", *rows)).table)
    assert whole == {"Uno - A": 1550, "Uno - E": 40, "Dos - A": 3100, "Dos - E": 40}


def test_banks_of_two_countries_are_not_added(printed):
    rows = [("Norland", *BANKS[0]), ("Norland", *BANKS[1]), ("Sudland", *BANKS[2])]
    assert first(printed(by_month("country,bank,A,E", *rows)).table)["Norland - A"] == 1300


def test_sdmx_series_keep_their_values_and_gain_their_units(reading):
    rows = [
        [area, measure, unit, 15, f"2022-Q{quarter}", value + quarter, "AP"[quarter == 3], power]
        for area, measure, unit, value, power in (
            ("XA", "U", "PT", 5, 0),
            ("XB", "U", "PT", 8, 0),
            ("XA", "L", "PS", 1999, 3),
        )
        for quarter in (1, 2, 3)
    ]
    rows[-3][-3:] = [2, "A", 6]
    head = ["REF_AREA", "MEASURE", "UNIT_MEASURE", "AGE", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS", "UNIT_MULT"]
    found = reading(csv(head, *rows))
    assert found.table.iloc[:, 1:].to_numpy().tolist() == [[6, 9, 2000], [7, 10, 2001], [8, 11, 2002]]
    assert [(each.unit, each.nature) for each in found.meanings.values()][1:] == [
        ("percent", "ratio"),
        ("PS, thousands", "stock"),
    ]


def test_a_refusal_names_the_rows_that_repeat(printed):
    shown = printed(by_month("banco,A,E", *BANKS) + "\n2022-02,Banco Brisa,1,1")
    assert shown.code == 2 and "2022-02 - Banco Brisa" in shown.said and "B6, B11" in shown.said


def test_currencies_are_kept_apart_filtered_or_converted(printed):
    text = by_month("banco,moneda,A,E", ("Alba", "USD", 10, 1), ("Alba", "NIO", 300, 2), ("Brisa", "NIO", 100, 3))
    assert first(printed(text).table) == {"USD - A": 10, "USD - E": 1, "NIO - A": 400, "NIO - E": 5}
    assert first(printed(text, "--currency", "nio").table) == {"A": 400, "E": 5}
    assert first(printed(text, "--exchange-rate", "USD=36").table) == {"A": 760, "E": 41}
    assert "no exchange rate: USD, NIO" in printed(text, "--exchange-rate", "EUR=40").said


def test_an_amount_called_currency_is_an_amount(printed):
    assert first(printed(by_month("currency,m2", (5000, 9000))).table) == {"currency": 5000, "m2": 9000}
    text = by_month("bank,currency,loans", ("Alba", 5000, 9000), ("Brisa", 2000, 3000))
    assert first(printed(text).table) == {"currency": 7000, "loans": 12_000}


@pytest.mark.parametrize("written", ["{}%", "{}"])
def test_a_percentage_under_an_amounts_heading_is_not_added(printed, written):
    rows = [
        (bank, size, written.format(ratio))
        for bank, size, ratio in (("Alba", 9000, 2), ("Brisa", 700, 4), ("Cedro", 300, 8))
    ]
    assert first(printed(by_month("banco,cartera,cartera vencida", *rows)).table)["cartera vencida"] == pytest.approx(
        2.32
    )


def test_a_title_says_that_the_columns_are_ratios(printed):
    text = by_month("banco,Total créditos,Cartera", ("Alba", 2.4, 0.5), ("Brisa", 7.1, 9.0))
    assert first(printed(text).table)["Cartera"] == 9.5
    assert "Cartera - Alba" in printed("Morosidad por banco\n" + text).table


@pytest.mark.parametrize("row", [("Promedio", 516, 13), ("del cual: tarjetas", 200, 9), ("Banca Múltiple", 2500, 60)])
def test_a_mean_a_part_or_a_larger_whole_is_not_added(printed, row):
    shown = printed(by_month("banco,A,E", *BANKS, row))
    assert first(shown.table) == {"A": 1550, "E": 40} and ("do not add up" in shown.said) == (row[1] > 1550)


def test_each_type_has_its_own_total(printed):
    rows = [
        ("Bancos", *BANKS[0]),
        ("Bancos", *BANKS[1]),
        ("Bancos", "Total", 1300, 25),
        ("Cajas", *BANKS[2]),
        ("Cajas", "Total", 250, 15),
    ]
    shown = printed(by_month("tipo,entidad,A,E", *rows))
    assert first(shown.table) == {"A": 1550, "E": 40} and "warning" not in shown.said


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("909.0,20.2", "909.0,", "The sum of 'E' is partial, since it is blank for: Banco Alba (2022-02)"),
        ("Banco Cedro", "Banco Alba (con sucursales)", "are both added"),
        (
            "900.0,20.0\n2022-01,Banco Brisa,400.0",
            "C$ 900,20.0\n2022-01,Banco Brisa,US$ 400",
            "mixes amounts in C$, US$",
        ),
    ],
)
def test_a_sum_that_may_mislead_is_a_warning(printed, old, new, warning):
    assert warning in printed(by_month("banco,A,E", *BANKS).replace(old, new)).said


def test_accounts_by_code_are_series(printed):
    rows = [(bank, code, size * share) for code, share in (("1", 1), ("14", 0.5)) for bank, size, _ in BANKS]
    assert first(printed(by_month("banco,cuenta,saldo", *rows)).table) == {"1": 1550, "14": 775}


def test_indicators_over_repeated_dates(printed):
    rows = [
        ["", "Cartera", "", "IMOR (%)", ""],
        ["Banco", *["Feb 2023", "Mar 2023"] * 2],
        ["Sistema", 2300, 2400, 1.8, 1.7],
    ]
    rows += [["BBVA", 1450, 1500, 1.6, 1.5], ["Santander", 850, 900, 2.2, 2.1]]
    table = printed(csv(*rows), "--by-lender").table.loc["2023-03"]
    assert table.to_dict("index") == {
        "BBVA": {"Cartera": 1500, "IMOR (%)": 1.5},
        "Santander": {"Cartera": 900, "IMOR (%)": 2.1},
    }


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("segmento", ("Gran empresa", "Mediana empresa", "Mediana")),
        ("segmento", ("Sector privado", "Gobierno", "Hogares")),
        ("cartera", ("consumo", "vivienda", "comercial")),
        ("entidad", ("Bancos", "Leasing", "Otros")),
        ("entidad", ("Grupo Aval", "Banco Uno", "Banco Dos")),
    ],
)
def test_a_large_or_medium_part_is_still_a_part(printed, heading, labels):
    rows = [(label, *amounts) for label, (_, *amounts) in zip(labels, BANKS, strict=True)]
    assert first(printed(by_month(f"{heading},A,E", *rows)).table) == {"A": 1550, "E": 40}
