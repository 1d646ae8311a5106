"""What a column is taken to mean, and what follows from it."""

import pandas as pd
import pytest

from services.reading.classes import classes
from services.reading.templates import TEMPLATES, template_text
from tests.support.commands import csv

MONTHS = [str(month) for month in pd.period_range("2021-01", periods=24, freq="M")]


def test_units_and_the_publisher_come_from_titles_and_unit_rows(reading):
    rows = [
        ["Indicadores (en millones de pesos)"],
        [],
        ["fecha", "Cartera", "Castigos", "k", "IPC"],
        ["", "", "", "%", "(2010=100)"],
    ]
    found = reading(
        csv(*rows, *([month, 5000, 20, 3, 110] for month in MONTHS[:3]), ["Fuente: Banco Central."])
    ).meanings
    assert {name: (each.nature, each.unit) for name, each in found.items()} == {
        "Cartera": ("stock", "millones de pesos"),
        "Castigos": ("flow", "millones de pesos"),
        "k": ("ratio", "%"),
        "IPC": ("index", "2010=100"),
    }
    assert (found["IPC"].measures, found["Cartera"].measures, found["k"].publisher) == (
        "prices",
        "credit",
        "Banco Central",
    )


def test_a_conversion_takes_the_mean_with_a_warning_or_follows_the_meaning(printed):
    text = csv(
        ["fecha", "saldo", "castigos", "tasa"], *([month, 10 * n, n, n] for n, month in enumerate(MONTHS[:6], 1))
    )
    mean = printed(text, "--frequency", "quarterly")
    assert mean.table.loc["2021Q1"].tolist() == [20, 2, 2] and "converted as means: saldo, castigos" in mean.said
    auto = printed(text, "--frequency", "quarterly", "--aggregate", "auto")
    assert auto.table.loc["2021Q1"].tolist() == [30, 6, 2] and "warning" not in auto.said


@pytest.mark.parametrize("first", [1, 4])
def test_year_to_date_flows_are_noticed_and_turned_into_each_months(printed, first):
    own = {month: 10 + place % 5 for place, month in enumerate(MONTHS)}
    rows, total = [], 0
    for month, flow in own.items():
        total = flow if int(month[5:]) == first else total + flow + (90 if month == MONTHS[0] else 0)
        rows += [[month, "Alba", 5000, total], [month, "Brisa", 900, 2 * total]]
    text = csv(["fecha", "banco", "cartera", "utilidad"], *rows)
    assert "running totals for the year: utilidad" in printed(text).said
    shown = printed(text, "--year-to-date", "utilidad")
    assert shown.table["utilidad"][1:].tolist() == [3 * flow for flow in list(own.values())[1:]]
    assert pd.isna(shown.table["utilidad"].iloc[0]) == (first != 1) and "running totals" not in shown.said


@pytest.mark.parametrize(
    ("performing", "default", "others"),
    [
        ("Normal|CPP", "Deficiente|Dudoso|Pérdida", "Total"),
        ("A1|A2|B1|B2|C1|C2", "D|E", "provisiones"),
        ("A1|A2|B|C1", "C2|D1|D2|E", "total"),
        ("Saldo AA|Saldo A|Saldo B|Saldo C|Saldo D", "Saldo E|Saldo F|Saldo G|Saldo H", "Provisão A"),
        ("Situación 1|Situación 2", "Situación 3|Situación 4|Situación 5", "x"),
        ("Stage 1|Stage 2", "Stage 3", "Provisions stage 1"),
        ("Pass|Special mention", "Substandard|Doubtful|Loss", "x"),
        ("X_AlDia|X_30Dias|X_60Dias|X_90Dias", "X_180Dias|X_MasDias|X_CobroJudicial", "X_Total"),
        ("current|late_30|late_60", "late_90|late_120|derogatory", "x"),
        ("Al día|1-30|31-60|61-90", "91-180|> 180", "Total"),
        ("al_dia|mora_30", "mora_mas_90", "x"),
        ("Vigente|De 1 a 3 meses", "De 3 a 6 meses|Más de 6 meses", "x"),
        ("Al día|1-30 días|31-90 días", "91-365 días|Más de 1 año", "x"),
        ("Current|1-90 days", "91-180 days|6-12 months|Over 1 year|Foreclosure", "x"),
        ("Vigente|Refinanciada", "Judicial|Vencida", "x"),
        ("vigente", "vencida|ejecucion", "previsiones"),
    ],
)
def test_classes_are_put_in_order_from_the_whole_set(performing, default, others):
    names = sorted([*performing.split("|"), *default.split("|"), others], reverse=performing == "vigente")
    assert classes(names) == (performing.split("|"), default.split("|"))


@pytest.mark.parametrize("names", ["x_1 x_2 x_3", "A B C", "al_dia mora_mas_30 mora_mas_90", "m1 m2 gdp", "1 14 1499"])
def test_other_columns_are_not_taken_for_classes(names):
    assert not all(classes(names.split()))


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_spanish_template_reads_as_the_english_one(reading, kind, decimal):
    english, text = reading(TEMPLATES[kind]), template_text(kind, "es", decimal)
    spanish = reading(text)
    assert "periodo" in text and spanish.kind == english.kind == kind
    assert (
        spanish.table.select_dtypes("number").to_numpy().tolist()
        == english.table.select_dtypes("number").to_numpy().tolist()
    )
    if kind == "lenders":
        assert [each.role for each in spanish.meanings.values()] == list(english.meanings)


def test_running_totals_by_half_year_in_a_files_only_column(printed):
    rows = [
        [month, bank, size * (place % 6 + 1)]
        for place, month in enumerate(MONTHS)
        for bank, size in (("Alba", 10), ("Brisa", 4))
    ]
    table = printed(csv(["data", "banco", "lucro"], *rows), "--year-to-date", "lucro").table
    assert table.drop_duplicates().to_dict("records") == [{"Alba": 10, "Brisa": 4}]
