"""The manual's examples, and the files that they name."""

import io
import re

import pandas as pd

from tests.support.data import ROOT
from tests.support.samples import series_csv


def python_in(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def write_example_files(folder):
    (folder / "series.csv").write_bytes(series_csv(y1="inflation"))
    series = pd.read_csv(io.BytesIO(series_csv()))
    index = pd.DataFrame({"Mes": series["period"], "Serie Original - Indice": 100 + series["npl"].cumsum()})
    index.to_excel(folder / "imae.xlsx", sheet_name="IMAE", index=False)
