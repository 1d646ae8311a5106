import copy
import json
import os
import shutil
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
from plotly.graph_objects import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import cartera
from cartera.cli import main
from components.i18n import Style, style
from tests.support.data import ROOT, reference
from tests.support.manual import python_in, write_example_files
from tests.support.specs import SPECS, write_data

VAR = {"kind": "var", "variables": ["npl", "y0"], "method": "ols"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    write_data(tmp_path)
    monkeypatch.chdir(tmp_path)


def python(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment)


def test_the_manuals_examples_run(tmp_path, capsys):
    write_example_files(tmp_path)
    exec(python_in("python.md"), {})
    printed = capsys.readouterr().out
    assert "q95" in printed and "own_lag" in printed and "There is no column 'unemployment'" in printed
    assert (tmp_path / "fan.html").exists() and (tmp_path / "out/report.docx").exists()


def test_the_manuals_first_example_on_the_published_workbook(real, tmp_path):
    write_example_files(tmp_path)
    shutil.copyfile(real / "published/ni_bcn_imae.xlsx", "imae.xlsx")
    with pytest.warns(UserWarning, match="left out as totals"):
        exec(python_in("python.md"), names := {})
    assert names["result"].tables["forecast"]["period"].iloc[0] == names["table"]["period"].iloc[-1] + 1


@pytest.mark.parametrize("kind", SPECS)
def test_dataframes_give_the_commands_files_and_the_released_columns(tmp_path, kind):
    text = f'kind = "{kind}"\n{SPECS[kind][0]}'
    (tmp_path / "spec.toml").write_text(text)
    assert main(["run", "spec.toml", "--out", "command"]) == 0
    spec = tomllib.loads(text)
    spec["data"] = [pd.read_csv(name) for name in spec["data"]]
    if "scenario" in spec:
        spec["scenario"] = pd.read_csv(spec["scenario"])
    result = cartera.run(spec)
    result.save("library")
    written = sorted((tmp_path / "command").glob("*.csv"))
    assert sorted(result.tables) == sorted(path.stem for path in written)
    for path in written:
        assert (tmp_path / "library" / path.name).read_bytes() == path.read_bytes()
        assert list(result.tables[path.stem]) == list(pd.read_csv(path))
    for name, columns in reference("released_columns")[kind].items():
        assert list(result.tables[name])[: len(columns)] == columns
    assert result.figures and all(isinstance(each, Figure) for each in result.figures.values())
    assert all("sendChartToCloud" in each.layout.modebar.remove for each in result.figures.values())


def test_a_figure_draws_the_tables_numbers():
    result = cartera.run(VAR | {"data": "s.csv"})
    median = next(trace for trace in result.figures["fan"].data if trace.name == "Median forecast")
    rows = result.tables["forecast_original"].query("variable == 'npl'")
    assert list(median.x[-12:]) == list(rows["period"].astype(str))
    assert list(median.y[-12:]) == pytest.approx(list(rows["q50"]))


def test_nothing_is_shared_with_the_caller(tmp_path):
    table = pd.read_csv("s.csv")
    spec = VAR | {"data": [table], "read": {"aggregate": "last"}}
    before, first = copy.deepcopy(spec), cartera.run(spec)
    assert spec.keys() == before.keys() and table.equals(before["data"][0])
    forecast = first.tables["forecast"].copy()
    first.tables["forecast"].loc[:, "q50"] = 0.0
    assert cartera.run(spec).tables["forecast"].equals(forecast)

    table.loc[len(table) - 1, "npl"] += 1  # the same object with other values is other data
    assert cartera.run(spec).tables["forecast"]["q50"][0] != forecast["q50"][0]
    first.save("out")
    assert pd.read_csv("out/forecast.csv")["q50"].equals(forecast["q50"])
    assert json.loads((tmp_path / "out/run.json").read_text())["data"][0]["file"] == "data[0]"


def test_a_spec_takes_pandas_objects():
    text = {"end": "2014-12", "outliers": {"npl": ["2011-03"]}, "conditions": {"y0": {"2015-01": 2.0}}}
    objects = {
        "end": pd.Timestamp("2014-12-31"),
        "outliers": {"npl": pd.DatetimeIndex(["2011-03-01"])},
        "conditions": {"y0": pd.Series([2.0], index=[pd.Period("2015-01")])},
    }
    first, second = (cartera.run(VAR | {"data": "s.csv"} | keys).tables["conditional"] for keys in (text, objects))
    assert first.equals(second)


def test_saving_over_another_run_names_what_is_left_of_it():
    cartera.run(VAR | {"data": "s.csv", "conditions": {"y0": {"2016-01": 2}}}).save("out")
    with pytest.warns(UserWarning, match="not from this run: conditional.csv"):
        cartera.run(VAR | {"data": "s.csv"}).save("out")


def test_a_run_leaves_the_language_and_the_threads_as_they_were():
    with threadpool_limits(2):
        before = threadpool_info()
        result = cartera.run(VAR | {"data": "s.csv"}, language="es")
        assert "pronóstico" in result.figures["fan"].layout.title.text
        assert threadpool_info()[: len(before)] == before
    assert style() == Style()
    with pytest.raises(cartera.InputError, match="columna"):
        cartera.run(VAR | {"data": "b.csv"}, language="es")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cartera.read("nope.csv"), "nope.csv"),
        (lambda: cartera.read("s.csv", sheet="A"), "Unknown key 'sheet'"),
        (lambda: cartera.read(pd.read_csv("s.csv")), "A DataFrame was given"),
        (lambda: cartera.run("nope.toml"), "nope.toml"),
        (lambda: cartera.read("a\0"), "cannot be opened"),
        (lambda: cartera.run(VAR | {"data": "s.csv"}).save(None), "A NoneType was given"),
        (lambda: cartera.run(VAR | {"data": "s.csv", "end": pd.Period("2015Q2", "Q-MAR")}), "Q-MAR"),
        (lambda: cartera.run(VAR | {"data": "s.csv", "transform": ["log"]}), "'transform' must be a table"),
        (lambda: cartera.run(None), "A NoneType was given"),
        (lambda: cartera.run(VAR), "'data' is missing"),
        (lambda: cartera.run(VAR | {"data": [[1, 2]]}), "Each entry of 'data'"),
        (lambda: cartera.run(VAR | {"data": ["s.csv", pd.DataFrame()]}), r"data\[1\]: The table has no rows"),
        (lambda: cartera.run(VAR | {"data": "s.csv"}, language="fr"), "Choose among: en, es"),
        (lambda: cartera.run(VAR | {"data": "s.csv"}).save("s.csv"), "cannot be written"),
    ],
)
def test_bad_input_raises_input_error(call, words):
    with pytest.raises(cartera.InputError, match=words):
        call()


def test_read_warns_of_what_it_changed_and_says_how_to_settle_a_doubt(tmp_path):
    (tmp_path / "f.csv").write_text("Cuadro 1\nFecha;x\nene-20;1.234\nfeb-20;1.240\nmar-20;1.261")
    with pytest.raises(cartera.InputError, match="Pass decimal ="):
        cartera.read("f.csv")
    with pytest.raises(cartera.InputError, match=r"^f\.csv: .* under \[read\], set decimal ="):
        cartera.run(VAR | {"data": "f.csv"})
    with pytest.warns(UserWarning, match="A1: left out"):
        table = cartera.read(tmp_path / "f.csv", decimal=",", frequency="quarterly")
    assert table.to_dict("list") == {"period": [pd.Period("2020Q1")], "x": [1245.0]}
    assert any("A1: left out" in note for note in table.attrs["notes"])
    assert len(cartera.read("r1.csv")) == 400


def test_importing_loads_no_server_and_writes_nothing_and_a_second_run_loads_nothing(tmp_path):
    (home := tmp_path / "home").mkdir()
    script = f"""
import os, sys, threading
before = sorted(os.listdir())
import cartera
assert not {{"dash", "flask", "numba", "matplotlib", "sqlalchemy"}} & set(sys.modules)
assert threading.active_count() == 1 and sorted(os.listdir()) == before and not os.listdir({str(home)!r})
cartera.run({VAR} | {{"data": "s.csv"}})
loaded = set(sys.modules)
cartera.run({VAR} | {{"data": "s.csv", "lags": 3}})
assert set(sys.modules) == loaded and "dash" not in loaded
"""
    done = python("-c", script, HOME=str(home), TMPDIR=str(home))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("own", ["models.py", "pages.py", "services/__init__.py", "components.py"])
def test_a_module_that_hides_ours_is_named_in_a_sentence(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('this must not run')")
    hider = str(tmp_path / own).removesuffix("/__init__.py")
    assert f"ImportError: Cartera cannot start, because {hider} hides" in python("-c", "import cartera").stderr
    command = python("-m", "cartera", "read", "s.csv")
    assert command.returncode == 2 and command.stderr.count("\n") == 1 and hider in command.stderr


def test_a_plain_folder_called_models_hides_nothing(tmp_path):
    (tmp_path / "models").mkdir()
    assert python("-c", "import cartera").returncode == 0
