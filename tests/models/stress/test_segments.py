import pandas as pd
import pytest

from models.indicator import PdSpec
from models.stress.segments import from_balances
from tests.support.data import dated


def test_a_segment_in_which_the_lender_has_no_loans_is_left_out():
    cards = dated({"A": [1000.0] * 3, "E": [50.0] * 3}).assign(segment="cards")
    farms = dated({"A": [0.0] * 3, "E": [0.0] * 3}).assign(segment="farms")
    (found,) = from_balances([pd.concat([cards, farms], ignore_index=True)], PdSpec(performing=["A"], default=["E"]))
    assert (found.name, found.performing, found.rate) == ("cards", 1000, pytest.approx(0.2 * 50 / 1000))
