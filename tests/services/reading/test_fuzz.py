"""Any input gives a table or an InputError. docs/development.md has the command for a longer run."""

import gzip
import io
import random
import zipfile
from functools import cache
from itertools import zip_longest
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.core.messages import InputError
from services.datasets.record import Profile
from services.exports import bundle
from services.reading import collection, formats, quality, reader, roles, system
from services.reading.options import ReadOptions
from services.reading.templates import TEMPLATES
from tests.support.files import html, ods, parquet, stata, xlsx, zipped
from tests.support.hostile_files import rezipped
from tests.support.xls import xls

CELLS = [
    *["", "", " ", "x", "y", "period", "fecha", "year", "mes", "day", "value", "series", "Total", "total", "A", "E"],
    *[
        "loan_id",
        "balance",
        "rating",
        "exposure",
        "default",
        "lender",
        "segment",
        "capital",
        "rwa",
        "lgd",
        "lender (2)",
    ],
    *[
        "banco",
        "Banco Alba",
        "Banco Alba S.A.",
        "TOTAL SISTEMA",
        "Bancos",
        "moneda",
        "USD",
        "pais",
        "mora %",
        "x 01/2020",
    ],
    *["2020", "2021", "2020-01", "2020-02", "2020Q1", "2020.1", "01/02/2020", "13/01/2020", "1900-01-01", "2100-12-31"],
    *["Ene", "Feb", "Mar", "Dic", "I", "II", "III", "43831", "202001", "0000-00-00", "31 feb 2020", "٢٠٢٠", "2020-٠١"],
    *["0", "1", "2", "12", "31", "-1", "1.5", "1,5", "1.234", "1e308", "1e999", "9" * 400, "5%", "n.d.", "²", "007"],
    *['"', '"a\nb"', "\0", "\ufeff", "{x}", "*" * 60 + "x", "(", "<table>", "sep=;"],
]
OPTIONS = {
    "encoding": ["utf-16", "ascii", "hex", "idna", "none", "utf-7"],
    "separator": list(',; "\n\\é^'),
    "decimal": [".", ","],
    "date_order": ["dmy", "mdy"],
    "layout": ["down", "across", "matrix"],
    "header_row": [1, 2, 99],
    "date_column": ["A", "B", "period", "?"],
    "frequency": ["monthly", "quarterly"],
    "aggregate": ["last", "sum", "auto"],
    "by_lender": [True],
    "headings": [["a", "b"], ["period", "x", "y", "z"]],
    "overlap": ["first", "last", "apart"],
    "totals": [[], ["Bank 1"]],
    "join_lenders": [{"Bank 1": "Bank 2"}, {"Banco Alba": "Banco Brisa"}],
    "currency": ["USD"],
    "exchange_rates": [{"USD": 2}, {"USD": {"2020-01": 2}}],
    "meanings": [{"x": {"year_to_date": True}}, {"loans": {"nature": "ratio", "base": "rwa"}}],
    "last_period": ["2024-02", "2020", "soon"],
    "columns": [{"lender": "A"}, {"balance": "x"}, {"loan_id": ""}, {"exposure": "A", "default": "A"}],
}
TABLES = [
    *([line.split(",") for line in template.splitlines()] for template in TEMPLATES.values()),
    [["year", "Ene", "Feb", "Mar"], ["2020", "1", "2", "3"], ["2021", "4", "5", "6"]],
    [["year", "mes", "day", "x"], ["2020", "1", "31", "1"], ["", "2", "28", "2"], ["2021", "3", "31", "3"]],
    [
        ["banco", "A", "E", "mora %"],
        ["Banco Alba", "9", "1", "2"],
        ["Banco Brisa", "8", "2", "3"],
        ["Total", "17", "3", "2"],
    ],
    [["", "Banco Alba", "Banco Brisa", "Total"], ["x", "1", "2", "3"], ["mora %", "4", "6", "5"]],
    [
        ["period", "banco", "moneda", "x", "y"],
        *(["2020-01", b, m, "1", "2"] for b in ("Banco Alba", "Total") for m in ("USD", "A")),
    ],
    [["period", "series", "value"], *([f"2020Q{quarter}", name, "1"] for quarter in (1, 2, 3) for name in "xy")],
]
chances = st.integers(0, 2**32).map(random.Random)
often = settings(max_examples=4 * settings.default.max_examples)


def assert_table_or_refusal(path, content, chance, others=()):
    path.write_bytes(content)
    chosen = {name: chance.choice(values) for name, values in OPTIONS.items() if chance.random() < 0.06}
    large = {"LARGE_BYTES": 0, "LARGE_CELLS": 0, "SAMPLE_ROWS": 4} if chance.random() < 0.3 else {"SAMPLE_ROWS": 4}
    try:
        with mock.patch.multiple(formats, **large):
            files = [collection.File(each.name, each) for each in (path, *others)]
            found = collection.read_files(files, ReadOptions(**chosen))
        assert len(found.table)
        assert found.table.columns.is_unique
        assert all(map(str, [*found.notes, *quality.findings_of(found)]))
        assert others or len(reader.shape_of(path, path.name).fingerprint) == 32
        if not roles.record_kind(found.table.columns):
            assert system.time_series(found.table, found.meanings).table["period"].is_unique
        assert Profile.of(found.table, found.meanings).rows
    except InputError as error:
        assert str(error).strip()


def scrambled(chance, tables=TABLES):
    """One or two good tables, with cells, rows and columns changed."""
    rows = [list(row) for _ in range(chance.choice([1, 1, 2])) for row in chance.choice(tables)]
    for _ in range(chance.choice([1, 2, 4, 12])):
        row, column, cell = chance.choice(rows), chance.randrange(6), chance.choice(CELLS)
        match chance.randrange(8):
            case 0:
                rows.insert(chance.randrange(len(rows) + 1), chance.choice([list(row), [], [cell]]))
            case 1:
                rows = rows[: chance.randint(1, len(rows))]
            case 2:
                rows = [rows[0], *([*each[:column], cell, *each[column + 1 :]] for each in rows[1:])]
            case 3:
                rows = [list(column) for column in zip_longest(*rows, fillvalue="")] or [[]]
            case 4:
                rows[0][column : column + 1] = [cell]
            case _:
                row[column : column + 1] = [cell]
    return rows


def spoiled(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 3, 10])):
        place = chance.randrange(len(content) + 1)
        new = chance.choice([chance.randbytes(1), b"\0", b"\xff\xff\xff\x7f", b"9", b"-", b"<"])
        content[place : place + chance.choice([len(new)] * 6 + [0, 50, len(content)])] = new
    return bytes(content)


@cache
def good_files():
    rows = TABLES[0]
    frame = pd.DataFrame({"period": pd.date_range("2020", periods=9, freq="ME"), "x": 1.5, "lender": "Sur"})
    text = TEMPLATES["registry"].encode()
    exact = pd.DataFrame({"period": pd.period_range("2020", periods=3, freq="M"), "x": 1.5})
    bundle.write_exact(exported := io.BytesIO(), mock.Mock(in_parts=lambda: [exact], known=None))
    return [
        text,
        text.decode().encode("utf-16"),
        gzip.compress(text, mtime=0),
        *(zipped("a.csv", text, method) for method in (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)),
        html(rows).replace("<td>", '<td colspan="1" rowspan="1">').encode(),
        xls({(row, column): 202001 + row for row in range(9) for column in range(2)}),
        parquet(frame),
        exported.getvalue(),
        stata(frame),
    ]


@cache
def workbooks():
    return [xlsx(merge=["B1:C1"], a=TABLES[0]), ods(TABLES[0])]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "file 2020-06"


@often
@given(chances)
def test_scrambled_tables(path, chance):
    rows = scrambled(chance)
    content = html(rows) if chance.random() < 0.1 else "\n".join(map(chance.choice(",;\t ").join, rows))
    assert_table_or_refusal(path, content.encode(), chance)


@often
@given(chances)
def test_spoiled_bytes(path, chance):
    assert_table_or_refusal(path, spoiled(chance.choice(good_files()), chance), chance)


@given(chances)
def test_spoiled_workbooks(path, chance):
    book = chance.choice(workbooks())
    part = chance.choice([name for name in zipfile.ZipFile(io.BytesIO(book)).namelist() if "theme" not in name])
    assert_table_or_refusal(path, rezipped(book, part, lambda xml: spoiled(xml, chance)), chance)
    assert_table_or_refusal(path, spoiled(book, chance), chance)


@given(chances)
def test_typed_columns(path, chance):
    kinds = [
        pd.date_range("2020", periods=6, freq="D", tz="UTC"),
        pd.period_range("2020", periods=6, freq="Q"),
        pd.to_timedelta(range(6), "D"),
        pd.interval_range(0, 6),
        pd.Categorical([1, 2, None] * 2),
        *([cell] * 5 + [None] for cell in (None, True, b"\xff", [1], {"a": 1}, 2**63, float("inf"), "2020-01")),
    ]
    names = chance.choice(TABLES)[0]
    frame = pd.DataFrame({name: chance.choice(kinds[:2] if name == "period" else kinds) for name in names})
    assert_table_or_refusal(path, parquet(frame), chance)


@given(st.sampled_from([b"", b"PK\x03\x04", b"PAR1", b"<stata_dta>", b"<table>", b"\x1f\x8b"]), st.binary(), chances)
def test_any_bytes(path, start, rest, chance):
    assert_table_or_refusal(path, start + rest, chance)


@often
@given(chance=chances)
def test_scrambled_files_together(path, chance):
    table = chance.choice(TABLES)
    first, *rest = (
        "\n".join(map(",".join, rows)).encode() for rows in (table, *(scrambled(chance, [table]) for _ in "ab"))
    )
    others = [path.with_name(name) for name in ("again 2020-06", "file 2020-07")]
    for other, content in zip(others, rest, strict=True):
        other.write_bytes(content)
    assert_table_or_refusal(path, first, chance, others)
