"""A pasted row goes to its own date, or the block is refused with the cause."""

import pandas as pd
import pytest

from models.core.messages import InputError
from pages.engine.pasting import pasted_values

MONTHS = list(pd.period_range("2018-01", "2019-06", freq="M").astype(str))
QUARTERS = list(pd.period_range("2018Q1", "2019Q4", freq="Q").astype(str))
YEARS = ["2018", "2019", "2020"]


def dated(dates, periods, variables=("inflation",)):
    """The periods that the values 1, 2, 3... land on."""
    text = "\r\n".join(f"{date}\t{value}" for value, date in enumerate(dates, start=1))
    found = pasted_values(text + "\r\n", 0, 0, dict.fromkeys(variables, 5.0), periods)
    assert list(found.values()) == list(range(1, len(dates) + 1))
    return [period for period, _variable in found]


@pytest.mark.parametrize(
    ("dates", "periods", "right"),
    [
        (["2018-03", "2018-06", "2018-09"], MONTHS, ["2018-03", "2018-06", "2018-09"]),
        (["dic-18", "Setiembre 2018", "ene-19"], MONTHS, ["2018-12", "2018-09", "2019-01"]),
        (["31/03/2018", "30/06/2018"], MONTHS, ["2018-03", "2018-06"]),
        (["3/31/2018", "6/30/2018"], MONTHS, ["2018-03", "2018-06"]),
        (["01/03/2018", "01/06/2018"], MONTHS, ["2018-03", "2018-06"]),
        (["3/1/2018", "6/1/2018"], MONTHS, ["2018-03", "2018-06"]),
        (["31 de marzo de 2018"], MONTHS, ["2018-03"]),
        (["201803", "201812"], MONTHS, ["2018-03", "2018-12"]),
        (["43190", "43281"], MONTHS, ["2018-03", "2018-06"]),  # Excel's day numbers
        (["2018-3", "2018-6"], MONTHS, ["2018-03", "2018-06"]),
        (["2018Q4", "II trimestre 2018", "1T2019"], QUARTERS, ["2018Q4", "2018Q2", "2019Q1"]),
        (["mar-18", "dic-18"], QUARTERS, ["2018Q1", "2018Q4"]),
        (["2018-2", "2018-4"], QUARTERS, ["2018Q2", "2018Q4"]),
        (["2020", "2018"], YEARS, ["2020", "2018"]),
    ],
)
def test_each_row_goes_to_its_own_date(dates, periods, right):
    assert dated(dates, periods) == right


@pytest.mark.parametrize(
    ("dates", "periods", "cause"),
    [
        (["2018Q1", "2018Q2"], MONTHS, "'2018Q1' covers several periods"),
        (["2018", "2019"], QUARTERS, "'2018' covers several periods"),
        (["2018-03", "mar-18"], MONTHS, "both fall in Mar 2018"),
        (["2018-01", "2018-02"], QUARTERS, "both fall in"),
        (["2017-12", "2018-01"], MONTHS, "'2017-12' does not fit"),
        (["2018-03", "2019-07"], MONTHS, "'2019-07' does not fit"),
        (["marzo", "junio"], MONTHS, "a date with its year"),
        (["2018-03", "", "2018-05"], MONTHS, "a date with its year"),
        (["2018-03", "Total"], MONTHS, "'Total' where a date"),
        (["02/03/2018", "05/04/2018"], MONTHS, "two ways"),
        (["2018-1", "2018-2"], MONTHS, "two ways"),
        (["2018.9", "2018.1"], MONTHS, "two ways"),
    ],
)
def test_a_date_with_no_single_place_is_refused(dates, periods, cause):
    with pytest.raises(InputError) as refusal:
        dated(dates, periods)
    assert cause in str(refusal.value.message)


def test_years_are_not_taken_for_the_values_of_a_first_series():
    with pytest.raises(InputError, match="may be a date or a value"):
        dated(["2018", "2019"], YEARS, ["inflation", "rate"])
    assert pasted_values("Año\trate\n2019\t4,5", 0, 0, {"inflation": 5, "rate": 5}, YEARS) == {("2019", "rate"): 4.5}


def test_names_place_the_columns_and_the_cell_places_the_rest():
    def pasted(text, top=0, left=0):
        return pasted_values(text, top, left, {"inflation": 5, "rate": 5}, MONTHS)

    right = {("2018-03", "rate"): 1, ("2018-06", "rate"): 2}
    assert pasted("\tRate\nmar-18\t1\n\njun-18\t2") == right
    assert pasted("Rate\nmar-18\t1\njun-18\t2") == right
    assert pasted("Fecha\tmar-18\tjun-18\nRate\t1\t2") == right
    assert pasted("1\n\n2", top=2, left=1) == {
        ("2018-03", "rate"): 1,
        ("2018-04", "rate"): None,
        ("2018-05", "rate"): 2,
    }
    for text in ("", "Rate\tRate\n1\t2", "Fecha\tGDP\nmar-18\t1", "mar-18\njun-18", "1\t2\t3", "1\nmucho", "Rate"):
        with pytest.raises(InputError):
            pasted(text)


def test_the_page_keeps_its_grid_when_a_block_is_refused(client):
    shown = client.open_with("forecasts", {"method": "ols", "variables_set": ["inflation"]})
    shown = shown.do("paste", {"text": "mar-25\t4\njun-25\t5\nsep-25\t6", "cell": [0, 0]})
    refused = shown.do("paste", {"text": "mar-25\t7\nmar-25\t8", "cell": [0, 0]})
    assert "both fall in Mar 2025" in refused.errors[0]
    for each in (shown, refused):
        assert each.reply["record"]["spec"]["conditions"] == {"inflation": {"2025-03": 4, "2025-06": 5, "2025-09": 6}}


def test_a_number_with_three_decimals_or_a_mark_for_thousands_is_read_by_the_size_of_its_series():
    def pasted(text, latest):
        return list(pasted_values(text, 0, 0, latest, MONTHS).values())

    assert pasted("10.125\t4.150\n", {"rate": 9.5, "pesos": 3_900}) == [10.125, 4_150]
    assert pasted("10,125\n-1,250\n", {"rate": 3.0}) == [10.125, -1.25]
    for text, latest in [("250.125\n", 2.0), ("1.125\n", 40.0), ("1.125\n", 110.0)]:
        with pytest.raises(InputError, match="two ways"):
            pasted(text, {"rate": latest})
