"""Windows cannot delete an open file, so each must be closed before its folder goes."""

import contextlib
import shutil
import tempfile

import pandas as pd
import psutil
import pytest

from models.core.messages import InputError
from services.reading import formats
from services.reading.reader import read, shape_of
from tests.support.files import parquet, stata, xlsx, zipped
from tests.support.hostile_files import ROWS

TABLE = pd.DataFrame({"period": [f"2020-{month:02d}" for month in range(1, 13)], "x": 1.5})
FILES = {
    "a.parquet": parquet(TABLE),
    "undated.parquet": parquet(TABLE[["x"]]),
    "cut.parquet": parquet(TABLE)[:-20],
    "a.dta": stata(TABLE),
    "a.xlsx": xlsx(a=ROWS),
    "a.csv": TABLE.to_csv(index=False).encode(),
    "unclosed.csv": TABLE.to_csv(index=False).encode() + b'"' + b"\n" * 30,
}


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_no_file_is_open_when_its_folder_goes(tmp_path, monkeypatch, name, streamed):
    def open_files():
        return [file.path for file in psutil.Process().open_files() if file.path.startswith(str(tmp_path))]

    def remove(folder, **options):
        open_at_removal.append([path for path in open_files() if path.startswith(folder)])
        rmtree(folder, **options)

    open_at_removal, rmtree = [], shutil.rmtree
    monkeypatch.setattr(shutil, "rmtree", remove)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    if streamed:
        for limit, value in {"LARGE_BYTES": 0, "LARGE_CELLS": 0, "SAMPLE_ROWS": 5}.items():
            monkeypatch.setattr(formats, limit, value)
    path = tmp_path / "packed.zip"
    path.write_bytes(zipped(name, FILES[name]))
    for use in (read, lambda path: shape_of(path, path.name)):
        with contextlib.suppress(InputError):
            use(path)
    assert open_at_removal == [[], []]
    assert open_files() == []
