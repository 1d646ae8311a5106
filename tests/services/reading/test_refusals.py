import gzip

import pytest

from models.core.messages import InputError
from services.reading import formats, workbook
from tests.support.files import series_of, xlsx
from tests.support.hostile_files import ROWS, refused, stray_cell


@pytest.mark.parametrize(("name", "case"), refused().items())
def test_a_clear_refusal(reading, name, case):
    with pytest.raises(InputError, match=case[1]):
        reading(case[0], name)


def test_a_stray_cell_within_the_limit_is_noted(reading):
    found = reading(stray_cell("XFD2"))
    assert series_of(found) == {"x": {"2020-01": 1, "2020-02": 2}}
    assert "XFD2" in str(found.notes[0])


def test_limits_on_bytes_and_unpacked_size(reading, monkeypatch):
    text = b"period,x\n" + b"2020-01,1\n" * 500
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        reading(xlsx(a=ROWS))
    monkeypatch.setattr(formats, "MOST_BYTES", 1000)
    for content in (text, gzip.compress(text)):
        with pytest.raises(InputError, match="which is the limit"):
            reading(content)


def test_an_unknown_sheet_lists_the_sheets(reading):
    with pytest.raises(InputError, match=r"no sheet 'b'.*among: a"):
        reading(xlsx(a=ROWS), sheets=["b"])
