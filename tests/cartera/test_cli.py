import io
import json
import zipfile

import docx
import openpyxl
import pandas as pd
import pytest

from cartera.cli import main
from tests.support.data import ROOT
from tests.support.samples import balances_csv, registry_csv, series_csv
from tests.support.specs import PD, SPECS, write_data
from tests.support.word import record_in


@pytest.fixture
def run(tmp_path):
    write_data(tmp_path)

    def go(spec, *flags):
        (tmp_path / "spec.toml").write_text(spec, encoding="utf-8")
        return main(["run", str(tmp_path / "spec.toml"), "--out", str(tmp_path / "out"), *flags])

    return go


@pytest.mark.parametrize("kind", SPECS)
def test_each_kind_writes_its_tables_and_report(run, tmp_path, kind):
    spec, tables = SPECS[kind]
    assert run(f'kind = "{kind}"\nseed = 77\n{spec}', "--report") == 0
    for name, columns in tables.items():
        table = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        assert list(table)[: len(columns.split())] == columns.split()
        assert len(table)
    content = json.loads((tmp_path / "out/run.json").read_text())["data"][0]["sha256"]
    page, word = (tmp_path / "out/report.html").read_text(encoding="utf-8"), docx.Document(tmp_path / "out/report.docx")
    cells = [
        cell.value for cell in openpyxl.load_workbook(tmp_path / "out/report.xlsx").worksheets[-1]["A"] if cell.value
    ]
    printed = " ".join(paragraph.text for paragraph in word.paragraphs)
    assert content in printed and "spec." not in printed
    for text in (page, record_in((tmp_path / "out/report.docx").read_bytes()), " ".join(cells)):
        assert content in text and "spec.seed: 77" in text
    assert page.count("<img") == len(word.inline_shapes) > 1
    assert "<script" not in page and "http" not in page.replace("http-equiv", "").split("base64")[0]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ('kind = "pd"\ndata = ["b.csv"]\nexit_rte = 0.1\n' + PD, "Unknown key 'exit_rte'"),
        ('kind = "pd"\ndata = ["b.csv"]\nexit_rate = 20\n' + PD, "must be ≤ 1"),
        ('kind = "pd"\ndata = ["nope.csv"]\n' + PD, "nope.csv"),
        ('kind = "pd"\ndata = ["s.csv"]\n' + PD, "no column 'A'"),
        ('kind = "pd"\n' + PD, "'data' is missing"),
        ('kind = "arima"\ndata = ["b.csv"]', "Choose among: pd"),
        ("kind = pd", "not valid TOML"),
        ('kind = "var"\ndata = ["s.csv"]\nvariables = ["npl"]\nstart = "June"', "not a period"),
        ('kind = "var"\ndata = ["s.csv"]\nvariables = ["npl"]\ntransform = { npl = "sqrt" }', "cannot be 'sqrt'"),
        ('kind = "losses"\ndata = ["r1.csv"]', "single date"),
        ('kind = "losses"\ndata = ["r1.csv", "r2.csv"]\nlgd = 45', "'lgd' is 45"),
        ('kind = "losses"\ndata = ["s.csv"]', "cohort table"),
        ('kind = "stress"\n' + SPECS["stress"][0] + "\nlag = 2", "Unknown key 'lag'"),
    ],
)
def test_bad_input_exits_2_with_a_sentence(run, tmp_path, capsys, spec, words):
    assert run(spec) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_read_prints_series_and_says_which_option_settles_a_doubt(tmp_path, capsys):
    path = tmp_path / "f.csv"
    path.write_text("Cuadro 1\nFecha;=Índice\nene-20;1.234\nfeb-20;1.240\nmar-20;1.261", encoding="cp1252")
    assert main(["read", str(path)]) == 2
    assert "--decimal" in capsys.readouterr().err
    assert main(["read", str(path), "--decimal", ",", "--frequency", "quarterly"]) == 0
    printed = capsys.readouterr()
    assert printed.out == "period,'=Índice\n2020Q1,1245.0\n"
    assert "A1: left out" in printed.err


@pytest.mark.parametrize(
    ("page", "table", "exhibit", "column", "scale"),
    [
        ("indicator", "pd", "rates", ("pd", 1), 100),
        ("macro", "marginal_effects", "effects", ("p_value", 4), 1),
        ("losses", "losses", "losses", ("var", 6), 100),
        ("forecasts", "forecast_original", "forecast", ("q95", 7), 1),
        ("stress", "stress_summary", "summary", ("var", 2), 100),
    ],
)
def test_a_pages_bundle_reproduces_its_numbers_exactly(client, tmp_path, page, table, exhibit, column, scale):
    for name, content in {"s.csv": series_csv(), "b.csv": balances_csv(), "r.csv": registry_csv()}.items():
        client.add(name, content)
    shown = client.open(page).set({"tab": "numbers", "replicates": 5_000, "lambda1": 0.1, "exit_rate": 0.3})
    bundle = client.http.post(f"download/bundle/{page}", json=shown.reply | {"slots": None})
    zipfile.ZipFile(io.BytesIO(bundle.content)).extractall(tmp_path / "bundle")
    assert main(["run", str(tmp_path / "bundle/spec.toml"), "--out", str(tmp_path / "out")]) == 0
    written = scale * pd.read_csv(tmp_path / "out" / f"{table}.csv", dtype=str)[column[0]].map(float)
    assert {row[column[1]] for row in shown.exhibits[exhibit]["rows"]} == set(written)


def test_the_documented_us_stress_test(real, tmp_path):
    spec = (ROOT / "docs/examples/us-stress.toml").read_text()
    for file in [*real.glob("*/us_fed*"), real / "clean/us_household_balances.csv"]:
        spec = spec.replace(f'"{file.name}"', json.dumps(str(file)))
    (tmp_path / "spec.toml").write_text(spec)
    assert main(["run", str(tmp_path / "spec.toml"), "--out", str(tmp_path)]) == 0
    baseline, adverse = pd.read_csv(tmp_path / "stress_summary.csv").itertuples()
    assert adverse.expected_loss > 1.5 * baseline.expected_loss
    assert 0.14 < adverse.cumulative_default_rate < 0.32  # within half of 2008-2010's 21%
