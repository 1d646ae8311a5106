import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from models.core.messages import InputError
from services.reading.frames import read_frame
from services.reading.options import ReadOptions
from services.reading.reader import read
from services.reading.templates import TEMPLATES

VALUES = {"x": [1.0, 2.5, 3.0, 4.0]}
MONTHS = pd.period_range("2020-01", periods=4, freq="M")
QUARTERS = pd.period_range("2020Q1", periods=4, freq="Q")
YEARS = pd.period_range("2020", periods=4, freq="Y")


def table(frame, **options):
    return read_frame(frame, ReadOptions(**options)).table


@pytest.mark.parametrize("periods", [MONTHS, QUARTERS, YEARS], ids=["months", "quarters", "years"])
@pytest.mark.parametrize(
    "dated",
    [
        lambda p: pd.DataFrame(VALUES, index=p),
        lambda p: pd.DataFrame(VALUES, index=p.to_timestamp().rename("fecha")),
        lambda p: pd.DataFrame(VALUES, index=p.to_timestamp(how="end").tz_localize("America/Managua")),
        lambda p: pd.DataFrame(VALUES, index=p.to_timestamp().date),
        lambda p: pd.DataFrame(VALUES, index=p.rename("period")).assign(period=p),
        lambda p: pd.DataFrame(VALUES | {"period": p}).iloc[::-1],
        lambda p: pd.DataFrame(VALUES | {"Period": p.astype(str)}, index=[7, 7, 3, 1]),
        lambda p: pd.DataFrame(VALUES | {"period": pd.Categorical(p.astype(str))}),
        lambda p: pd.DataFrame(VALUES | {"date": p.to_timestamp()}),
        lambda p: pd.DataFrame(VALUES | {"Fecha": p.to_timestamp().astype(str)}),
        lambda p: pd.DataFrame(VALUES | {"period": p}, index=p.to_timestamp()),
    ],
)
def test_every_way_to_date_a_frame_gives_the_same_table(dated, periods):
    pd.testing.assert_frame_equal(table(dated(periods)), pd.DataFrame({"period": periods} | VALUES))


@pytest.mark.parametrize("kind", TEMPLATES)
def test_a_frame_is_read_as_its_file_is(tmp_path, kind):
    (tmp_path / "f.csv").write_text(TEMPLATES[kind])
    frame = pd.read_csv(io.StringIO(TEMPLATES[kind]), dtype={"loan_id": str})
    pd.testing.assert_frame_equal(table(frame), read(tmp_path / "f.csv").table)


def test_a_panels_index_gives_its_lenders_and_its_dates():
    index = pd.MultiIndex.from_product([[11, 12], MONTHS[:2]], names=["Banco", None])
    found = table(pd.DataFrame({"A": [1, 2, 3, 4], "D": [5, 6, 7, 8]}, index=index))
    assert list(found["lender"]) == ["11", "12", "11", "12"] and list(found["A"]) == [1, 3, 2, 4]


def test_one_row_keeps_the_frequency_of_its_index_and_bare_fiscal_dates_get_a_note():
    one = pd.DataFrame({"x": [1.0], "tags": [["a"]]}, index=pd.date_range("2020-01-01", periods=1, freq="QE"))
    assert list(table(one)["period"]) == [QUARTERS[0]]
    junes = pd.DataFrame(VALUES | {"period": pd.to_datetime([f"{year}-06-30" for year in YEARS])})
    assert "not fiscal" in str(read_frame(junes, ReadOptions()).notes[0])


def test_every_type_of_number_is_a_double():
    columns = {
        "nullable": pd.array([1, None, 3, 4], dtype="Int64"),
        "decimal": [Decimal(1), None, Decimal(3), Decimal(4)],
        "objects": np.array([1, None, 3.0, 4], dtype=object),
        "text": pd.array(["1,0", None, "3", "4"], dtype="string"),
        "infinite": [1, np.inf, 3, 4],
    }
    reading = read_frame(pd.DataFrame(columns, index=MONTHS), ReadOptions())
    for name in columns:
        np.testing.assert_array_equal(reading.table[name].to_numpy(), [1, np.nan, 3, 4])
    assert "Infinite values of 'infinite'" in str(reading.notes[0])


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (pd.DataFrame(VALUES), "has no dates"),
        (pd.DataFrame(VALUES | {"period": [1, 2, 3, 4]}), "'1' is not a clear date"),
        (pd.DataFrame(VALUES | {"period": ["01/02/2020", "01/03/2020", "01/04/2020", "01/05/2020"]}), "clear date"),
        (pd.DataFrame(VALUES | {"period": ["2020-01", "2020-02", "2020-03", "2020"]}), "'2020' is not"),
        (pd.DataFrame(VALUES | {"period": [*MONTHS[:3], pd.NaT]}), "Rows with no period: 1"),
        (pd.DataFrame(VALUES, index=pd.period_range("2020Q1", periods=4, freq="Q-MAR")), "Q-MAR"),
        *(
            (pd.DataFrame(VALUES, index=pd.date_range("2020-01-01", periods=4, freq=fiscal)), fiscal)
            for fiscal in ("QS-DEC", "QE-FEB", "3ME", "YE-JUN", "YS-APR")
        ),
        (pd.DataFrame(VALUES | {"period": MONTHS}, index=MONTHS + 6), "give different dates"),
        (pd.DataFrame(VALUES | {"from": MONTHS, "to": MONTHS + 1}), "Several columns hold dates"),
        (pd.DataFrame([[1, 2]] * 4, columns=["x", "x"], index=MONTHS), "More than one column is called x"),
        (pd.DataFrame({"period": MONTHS}), "no values"),
    ],
)
def test_a_frame_that_could_be_misread_is_refused(frame, words):
    with pytest.raises(InputError, match=words):
        table(frame)
