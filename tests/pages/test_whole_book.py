"""The whole book on the Losses page."""

import pytest

import cartera


@pytest.mark.parametrize(
    ("file", "keys"), [("taiwan_cards_registry.csv", {"horizon": 5, "default_from": "D"}), ("us_loan_cohorts.csv", {})]
)
def test_the_page_gives_the_book_of_the_spec(client, real, file, keys):
    path = real / "clean" / file
    client.add(file, path.read_bytes())
    shown = client.open_with("losses", {"replicates": 1_000}).set({"tab": "book"})
    assert shown.errors == []
    assert {"histogram", "book-histogram", "book", "book-pd", "book-correlations"} <= set(shown.exhibits)
    whole = cartera.run({"kind": "losses", "data": [path], "replicates": 1_000, **keys}).tables["book"].iloc[-1]
    assert f"an expected loss of {whole['expected_loss']:.2%} and a VaR 99% of {whole['var']:.2%}" in shown.everything
