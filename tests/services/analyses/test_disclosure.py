import pandas as pd
import pytest

from services.analyses.disclosure.cells import hidden


@pytest.mark.parametrize(
    ("loans", "expected"),
    [
        ([50, 5, 0], []),
        ([50, 1, 9, 0], [1, 2]),
        ([50, 1, 1, 9], [1, 2, 3]),
        ([50, 3, 3, 9], [1, 2]),
        ([2], [0]),
    ],
)
def test_hidden_cells_add_up_to_enough_loans(loans, expected):
    mask = hidden(pd.Series(loans), 5)
    assert list(mask.index[mask]) == expected


def test_loans_in_no_cell_are_covered_too():
    assert list(hidden(pd.Series([50, 9]), 5, unlisted=1)) == [False, True]
    assert list(hidden(pd.Series([50, 9]), 5, unlisted=5)) == [False, False]
