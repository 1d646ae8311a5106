"""A file gives the same table, notes and questions whether it is read whole or streamed."""

import csv
import io
import random
from contextlib import ExitStack
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.core.messages import InputError
from services.reading import batches, formats, text, typed
from services.reading.reader import read
from tests.support.files import parquet

SAMPLE = 30
DATES = [
    lambda year, month: [f"{year}-{month:02d}"],
    lambda year, month: [f"01/{month:02d}/{year}"],
    lambda year, month: [f"{month}/28/{year}"],
    lambda year, month: [f"{year}{month:02d}"],
    lambda year, month: [f"{year + month}-12-31"],
    lambda year, month: [str(year), str(month)],
    lambda year, month: [str(year) if month == 1 else "", pd.Timestamp(year, month, 1).strftime("%b")],
]
NUMBERS = [
    ["1", "25", "300", "-4", "0"],
    ["1.5", "20.25", "-0.125", "7"],
    ["1,5", "20,25", "1.234,5", "7"],
    ["1.234", "12.500", "3"],
    ["1,234", "-12,500", "3"],
    ["1,234.5", "$ 12", "(3)", "5%", "4 1/", "1e3", "+2", ".5", "5."],
    ["n.d.", "-", "", " 8 ", "oops", "inf", "nan", "007", "0x10"],
    [""],
]
LABELS = [
    ["Banco Sur", "Banco Norte"],
    ["Crédito", "CREDITO", "Pequeña", " Banco  Sur ", "Banco\xa0Sur"],
    ["two\nlines", 'the "best"', "a, b; c", "two\r\nlines", " ", ""],
    ["1", "2", "03"],
    [""],
]
FLAGS = [["0", "1"], ["sí", "no", "0", "maybe"]]
KINDS = [
    {"id": None, "saldo": NUMBERS, "rating": [["A", "B", " C"]], "banco": LABELS, "remark": LABELS + NUMBERS},
    {"exposure": NUMBERS, "default": FLAGS, "segment": LABELS, "lgd": NUMBERS, "code": NUMBERS},
    {"banco": LABELS, "A": NUMBERS, "E": NUMBERS},
    {"x": NUMBERS, "y": NUMBERS + LABELS},
]


@st.composite
def tables(draw):
    """Headings and rows. Each column may change its ways after the sample."""
    chance = random.Random(draw(st.integers(0, 2**32)))
    kind, date = chance.choice(KINDS), chance.choice(DATES)
    length, change = chance.randint(70, 120), chance.randint(SAMPLE + 5, 65)
    each_month = 1 if "x" in kind else chance.choice([3, 8, 40])
    ways = {name: pools and (chance.choice(pools), chance.choice(pools)) for name, pools in kind.items()}
    ways[next(name for name in kind if kind[name] is NUMBERS)] = (chance.choice(NUMBERS[:5]), chance.choice(NUMBERS))
    rows = [[*(["fecha"] if len(date(2000, 1)) == 1 else ["year", "month"]), *kind]]
    for row in range(length):
        year, month = divmod(row // each_month, 12)
        cells = [chance.choice(pools[row >= change]) if pools else f"{row % each_month:03d}" for pools in ways.values()]
        rows.append([*date(2000 + year, month + 1), *cells])
    return rows, chance


def untidy(rows, chance):
    """With some of what people and programs leave in a file."""
    for _ in range(chance.choice([0, 1, 3])):
        place = chance.randrange(SAMPLE + 5, len(rows))
        row = rows[place] or rows[1]
        rows[place : place + 1] = chance.choice(
            [[row[:-1]], [[*row, "", ""]], [[*row, "see note"]], [[*row, "5"]], [[], row], [row, row], [["Note"], row]]
        )
    titles = chance.choice([[], [["Registro de créditos"], []], [["two\nlines"]]])
    footer = chance.choice([[], [[], ["Fuente: Superintendencia"]], [["Total", "", "1.234,5"]], [["1/", "a", "b"]]])
    return [*titles, *rows, *footer]


def outcome(path):
    try:
        found = read(path)
    except InputError as error:
        return None, str(error)
    return found.table, sorted(map(str, found.notes))


def assert_alike(path, piece=400):
    with ExitStack() as lowered:
        lowered.enter_context(mock.patch.object(text, "_EVIDENCE_BYTES", 500))
        whole, said = outcome(path)
        lowered.enter_context(mock.patch.multiple(formats, LARGE_BYTES=0, LARGE_CELLS=0, SAMPLE_ROWS=SAMPLE))
        lowered.enter_context(mock.patch.object(batches, "PIECE_BYTES", piece))
        lowered.enter_context(mock.patch.object(typed, "BATCH_CELLS", piece // 2))
        streamed, streamed_said = outcome(path)
    assert streamed_said == said
    if whole is not None:
        as_text = {"loan_id": "str"} if "loan_id" in whole else {}  # ids are not sorted
        pd.testing.assert_frame_equal(streamed.astype(as_text), whole.astype(as_text), check_exact=True)
    return whole


@settings(max_examples=2 * settings.default.max_examples)
@given(tables())
def test_streamed_text_equals_whole(tmp_path_factory, table):
    rows, chance = table
    separator = chance.choice(",;\t|")
    written = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(written, delimiter=separator, quoting=quoting, lineterminator=chance.choice(["\n", "\r\n"]))
    writer.writerows(untidy(rows, chance))
    content = written.getvalue().replace(separator, separator + chance.choice(["", "", " "]))
    content = content.removesuffix(chance.choice(["", "\n"])) + chance.choice(["", "", "\x1a"])
    path = tmp_path_factory.getbasetemp() / "alike.csv"
    path.write_bytes(content.encode(chance.choice(["utf-8", "utf-8-sig", "cp1252", "cp850", "utf-16"])))
    assert_alike(path, chance.choice([100, 400, 10_000]))


@given(tables())
def test_streamed_parquet_equals_whole(tmp_path_factory, table):
    (names, *rows), chance = table
    frame = pd.DataFrame(rows, columns=names)
    for name in names[-2:]:
        numbers = pd.to_numeric(frame[name], errors="coerce")
        frame[name] = chance.choice([frame[name], frame[name].astype("category"), numbers, numbers > 1])
    path = tmp_path_factory.getbasetemp() / "alike.parquet"
    path.write_bytes(parquet(frame))
    assert_alike(path)


def loans(row, count=90):
    return "".join(row.format(n=n, month=1 + n // 30) for n in range(count))


HEAD = "id,period,balance,lender\n"
PLAIN = loans("L{n},2020-0{month},{n},Sur\n")
CASES = {
    "line breaks in cells": HEAD + loans('L{n},2020-0{month},{n},"Banco\nSur"\n'),
    "a stray quote": HEAD + PLAIN + 'L1,2020-04,5,Sur 5" disk\n' + PLAIN,
    "old Mac line ends": (HEAD + PLAIN).replace("\n", "\r"),
    "aligned with spaces": "id   period  balance\n" + loans("  L{n}   2020-0{month}  {n}.5  \n"),
    "a late day settles the order": HEAD + loans("L{n},01/02/2020,{n},Sur\n") + "L1,15/03/2020,5,Sur\n",
    "a date in the name": "id,balance,lender\n" + loans("L{n},{n},Sur\n") + "Source\n",
    "lenders": "lender,loans,capital,rwa\n" + loans("Bank {n},{n},5,6\n"),
    "files joined with their headings": HEAD + PLAIN + HEAD + PLAIN.replace("2020", "2021"),
}


@pytest.mark.parametrize("content", CASES.values(), ids=CASES)
def test_these_are_read_and_alike(reading, monkeypatch, content):
    whole = reading(content, "loans 2020-06.csv").table
    monkeypatch.setattr(formats, "LARGE_BYTES", 0)
    monkeypatch.setattr(formats, "SAMPLE_ROWS", SAMPLE)
    monkeypatch.setattr(batches, "PIECE_BYTES", 300)
    assert len(whole) >= 90
    pd.testing.assert_frame_equal(reading(content, "loans 2020-06.csv").table.astype(str), whole.astype(str))


def test_an_accent_that_comes_late_decides_the_encoding(tmp_path):
    path = tmp_path / "late.csv"
    path.write_bytes((HEAD + PLAIN + "L1,2020-04,5,Pequeña\n").encode("cp850"))
    assert assert_alike(path)["lender"].iloc[-1] == "Pequeña"


def test_a_second_table_in_a_streamed_file_is_refused(reading, monkeypatch):
    monkeypatch.setattr(formats, "LARGE_BYTES", 0)
    monkeypatch.setattr(formats, "SAMPLE_ROWS", SAMPLE)
    with pytest.raises(InputError, match="must be one table"):
        reading(HEAD + PLAIN + "id,period,rate,lender\n" + PLAIN)


def test_typed_fractions_that_come_late_under_a_heading_of_codes_stay_fractions(tmp_path):
    path = tmp_path / "late.parquet"
    path.write_bytes(parquet(pd.DataFrame({"period": "2020-01", "x": range(60), "code": [1] * 59 + [1.234]})))
    assert assert_alike(path)["code"].iloc[-1] == 1.234
