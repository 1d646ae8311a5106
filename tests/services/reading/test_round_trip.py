"""Random tables, written in random dialects and layouts, read back as they were."""

import calendar
import csv
import datetime as dt
import gzip
import io
import random
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from services.reading.reader import read
from tests.support.files import html, series_of, xlsx

SPANISH = ["Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Set", "Oct", "Nov", "Dic"]
PORTUGUESE = [
    "janeiro",
    "fevereiro",
    "março",
    "abril",
    "maio",
    "junho",
    "julho",
    "agosto",
    "setembro",
    "outubro",
    "novembro",
    "dezembro",
]
ROMAN = ["I", "II", "III", "IV"]
ANY = [
    lambda p: p.end_time.strftime("%d/%m/%Y"),
    lambda p: p.end_time.strftime("%m/%d/%y"),
    lambda p: p.start_time.strftime("%Y-%m-%dT00:00:00.000"),
    lambda p: p.end_time.strftime("%Y%m%d"),
    lambda p: str((p.end_time.date() - dt.date(1899, 12, 30)).days),
    str,
]
SPELLINGS = {
    "M": [
        *ANY,
        lambda p: p.start_time.strftime("%d/%m/%Y"),
        lambda p: f"{p.year}{p.month:02d}",
        lambda p: f"{p.year}.{p.month:02d}",
        lambda p: f"{p.year}M{p.month:02d}",
        lambda p: f"{p.month}/{p.year}",
        lambda p: f"{SPANISH[p.month - 1]}{p.year % 100:02d}",
        lambda p: f"{SPANISH[p.month - 1].lower()}.-{p.year}",
        lambda p: f"{PORTUGUESE[p.month - 1]} de {p.year}",
        lambda p: f"{calendar.month_name[p.month]} {p.year} p/",
    ],
    "Q": [
        *ANY,
        lambda p: f"{p.year % 100:02d}:Q{p.quarter}",
        lambda p: f"{ROMAN[p.quarter - 1]} Trim {p.year % 100:02d}",
        lambda p: f"{p.year}-{ROMAN[p.quarter - 1]}",
        lambda p: f"{p.quarter}T{p.year}",
        lambda p: f"{p.quarter}º trimestre {p.year}",
    ],
}
NAMES = ["Índice de mora", "Crédito, total", "PIB real", "Tasa (%)", "Inflação", "M2", "x; y"]


@st.composite
def tables(draw):
    freq = draw(st.sampled_from("MQ"))
    periods = pd.period_range(
        pd.Period(draw(st.dates(dt.date(1985, 1, 1), dt.date(2024, 1, 1))), freq), periods=draw(st.integers(14, 40))
    )
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    rng = draw(st.integers().map(random.Random))
    frame = pd.DataFrame(
        {name: [round(rng.uniform(-1, 3) * 10 ** rng.randint(0, 6), 2) for _ in periods] for name in names},
        index=periods,
    )
    for _ in range(draw(st.integers(0, 2))):
        frame.iloc[rng.randrange(1, len(frame) - 1), rng.randrange(len(names))] = None
    return frame


@st.composite
def number_styles(draw):
    decimal, group = draw(st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]))
    brackets, missing = draw(st.booleans()), draw(st.sampled_from(["", "n.d.", "N/E", "-", "..."]))
    around = draw(st.sampled_from(["{}", "{}", "{}%", "C$ {}", "{} 1/"]))

    def write(value):
        if pd.isna(value):
            return missing
        text = f"{abs(value):,.2f}".translate({ord("."): decimal, ord(","): group})
        return around.format(text if value >= 0 else f"({text})" if brackets else f"-{text}")

    return write


def sub_period(period):
    return SPANISH[period.month - 1] if period.freqstr == "M" else f"{ROMAN[period.quarter - 1]} Trim"


def lay_out(layout, frame, date, number):
    names, rows = list(frame), [(period, list(map(number, values))) for period, values in frame.iterrows()]
    down = [["Fecha", *names], *([date(period), *cells] for period, cells in rows)]
    if layout == "down":
        return down
    if layout == "newest first":
        return [down[0], *down[:0:-1]]
    if layout == "long":
        return [
            ["Serie", "Fecha", "Valor"],
            *([name, date(p), cells[i]] for i, name in enumerate(names) for p, cells in rows),
        ]
    if layout == "stacked":
        return [row for i in range(len(names)) for row in [*([each[0], each[i + 1]] for each in down), []]]
    if layout == "side by side":
        return [[cell for i in range(len(names)) for cell in (each[0], each[i + 1], "")] for each in down]
    if layout == "year rows":
        body = [
            [[str(p.year), *map(number, [999.5] * len(names))]] * (i == 0 or sub_period(p)[:2] in ("En", "I "))
            + [[sub_period(p), *cells]]
            for i, (p, cells) in enumerate(rows)
        ]
        return [down[0], *(row for group in body for row in group)]
    if layout == "matrix":
        subs = [sub_period(p) for p in pd.period_range("2000-01", "2000-12", freq=frame.index.freq)]
        cell = {(p.year, sub_period(p)): cells[0] for p, cells in rows}
        return [
            [names[0]],
            ["Año", *subs, "Total"],
            *([str(y), *(cell.get((y, s), "") for s in subs), "1"] for y in frame.index.year.unique()),
        ]
    split = [
        ["Año", "Periodo", *names],
        *(
            [str(p.year) * (i == 0 or sub_period(p)[:2] in ("En", "I ")), sub_period(p), *cells]
            for i, (p, cells) in enumerate(rows)
        ),
    ]
    return (
        split
        if layout == "year once"
        else [list(row) for row in zip(*(down if layout == "across" else split), strict=True)]
    )


@st.composite
def containers(draw):
    kind = draw(st.sampled_from(["text", "text", "text", "gzip", "xlsx", "html"]))
    separator, encoding = (
        draw(st.sampled_from(",;\t|")),
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])),
    )
    ending = draw(st.sampled_from(["\n", "\r\n"]))

    def write(rows):
        if kind in ("xlsx", "html"):
            return xlsx(Datos=rows) if kind == "xlsx" else html(rows).encode()
        csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending).writerows(rows)
        return gzip.compress(text.getvalue().encode(encoding)) if kind == "gzip" else text.getvalue().encode(encoding)

    return write


LAYOUTS = [
    "down",
    "newest first",
    "across",
    "long",
    "stacked",
    "side by side",
    "year rows",
    "year once",
    "year once across",
    "matrix",
]


@pytest.mark.parametrize("layout", LAYOUTS)
@given(tables(), number_styles(), containers(), st.data())
def test_a_table_reads_back(layout, frame, number, container, data):
    frame = frame.iloc[:, :1] if layout == "matrix" else frame
    date = data.draw(st.sampled_from(SPELLINGS[frame.index.freqstr[0]]))
    before = data.draw(
        st.sampled_from(
            [
                [],
                [["Banco Central"], ["Cuadro 3. Serie histórica, 1990-2024"], []],
                [[]] * 3 + [["Nota preliminar"]] * 60 + [[]],
            ]
        )
    )
    after = data.draw(st.sampled_from([[], [[], ["Fuente: Banco Central"], ["1/ Cifras preliminares a junio 2024"]]]))
    margin = [""] * data.draw(st.integers(0, 1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "download"
        path.write_bytes(container([margin + row for row in before + lay_out(layout, frame, date, number) + after]))
        found = series_of(read(path))
    assert found == {name: values.dropna().rename(str).to_dict() for name, values in frame.items()}
