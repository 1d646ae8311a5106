"""Time zones, and the labels that Stata and SPSS give to values."""

import io

import pandas as pd
import pyreadstat
import pytest
import rdata

from services.reading import formats
from services.reading.frames import read_frame
from services.reading.options import ReadOptions
from tests.support.files import notes_of, parquet

MONTHS = pd.period_range("2020-01", periods=12, freq="M")
ZONES = pytest.mark.parametrize("zone", ["Europe/Madrid", "Asia/Kolkata", "Pacific/Auckland", "America/Costa_Rica"])
EDGES = pytest.mark.parametrize("edge", ["start", "end"])


def clock_times(zone, edge):
    """Each month's first or last second."""
    return MONTHS.to_timestamp(how=edge).floor("s").tz_localize(zone)


def rds(times, zone):
    seconds = [time.timestamp() for time in times]
    stored = rdata.conversion.convert_python_to_r_data(pd.DataFrame({"fecha": seconds, "x": 1.5}))
    attributes = rdata.conversion.convert_python_to_r_data({"class": "POSIXct", "tzone": zone}, file_type="rda")
    stored.object.value[0].attributes = attributes.object
    stored.object.value[0].info.attributes = stored.object.value[0].info.object = True
    rdata.unparser.unparse_fileobj(file := io.BytesIO(), stored)
    return file.getvalue()


@ZONES
@EDGES
def test_a_time_is_dated_in_its_own_zone(reading, monkeypatch, zone, edge):
    frame = pd.DataFrame({"fecha": clock_times(zone, edge), "x": 1.5})
    files = [rds(frame["fecha"], zone), rds(frame["fecha"], ""), parquet(frame)]
    found = [
        *map(reading, files),
        read_frame(frame, ReadOptions()),
        read_frame(frame.set_index("fecha"), ReadOptions()),
    ]
    monkeypatch.setattr(formats, "LARGE_CELLS", 0)
    monkeypatch.setattr(formats, "SAMPLE_ROWS", 5)
    for each in [*found, reading(files[-1])]:
        assert each.table["period"].tolist() == MONTHS.tolist()


def test_a_guess_at_the_zone_is_noted(reading):
    assert "name no time zone" in notes_of(reading(rds(clock_times("Europe/Madrid", "start"), "")))
    assert "time zone" not in notes_of(reading(rds(clock_times("UTC", "start"), "")))


@pytest.fixture(params=["dta", "sav"])
def labelled(request, reading, tmp_path):
    def run(name, values, labels, **others):
        frame = pd.DataFrame({"fecha": MONTHS[: len(values)].astype(str), "x": 1.5, name: values} | others)
        path = tmp_path / f"written.{request.param}"
        write = pyreadstat.write_dta if request.param == "dta" else pyreadstat.write_sav
        write(frame.astype({"fecha": object}), path, variable_value_labels={name: labels})
        return reading(path.read_bytes(), path.name)

    return run


def test_a_value_labelled_as_missing_is_missing(labelled):
    found = labelled("dias", [0, 5, -99, 10], {-99: "sin dato", 0: "al día"})
    assert found.table["dias"].fillna(-1).tolist() == [0, 5, -1, 10]
    assert "-99 = sin dato" in notes_of(found)
    assert not found.warnings


def test_a_label_that_may_mean_missing_is_a_warning(labelled):
    found = labelled("dias", [0, 5, 999, 10], {999: "no contesta"})
    assert found.table["dias"].tolist() == [0, 5, 999, 10]
    assert "999 = no contesta" in str(found.warnings[0])


def test_a_label_may_be_given_twice(labelled):
    found = labelled("clase", [1, 2, 3], {1: "A", 2: "Otro", 3: "Otro"})
    assert found.table["clase"].tolist() == ["A", "Otro", "Otro"]


def test_a_lender_without_a_label_keeps_its_code(labelled):
    found = labelled("banco", [1, 7, 1, 7], {1: "Banco Alba"}, fecha=["2020-01"] * 2 + ["2020-02"] * 2, y=2.5)
    assert set(found.table["lender"]) == {"Banco Alba", "7"}


@pytest.mark.parametrize(
    ("labels", "flags"), [({0: "Vigente", 1: "Caído"}, [0, 1, 0]), ({0: "Sí", 1: "No"}, [1, 0, 1])]
)
def test_a_labelled_default_flag(labelled, labels, flags):
    assert labelled("default", [0, 1, 0], labels, exposure=5.0, fecha="2020-01").table["default"].tolist() == flags
