import pytest

from models.core.messages import InputError
from models.indicator import PdSpec
from models.portfolio.lender_books import from_balances
from tests.support.data import dated


def test_a_total_that_the_balances_lack_is_refused_by_name():
    table = dated({"A": [90.0, 91.0], "E": [5.0, 6.0]}).assign(lender="Alba")
    with pytest.raises(InputError, match="exchange_rate"):
        from_balances(table, PdSpec(performing=["A"], default=["E"], total="exchange_rate"))
