import re
import string

import pytest

from app import PAGES
from components.i18n import Style, spanish
from tests.support.client import components
from tests.support.strings import marked_texts

SAME_IN_BOTH = re.compile(
    r"AIC|BIC|HQ|RMSE|MAE|MAPE|CRPS|VaR|ARCH LM|AR|Word|Excel|Cholesky|Herfindahl|Newey-West|Geweke|Portmanteau"
    r"|Gelman-Rubin|Jarque-Bera|Ljung-Box|Breusch-Godfrey|Banco .*"  # and the demo's lenders
)


def fields(text):
    return {(name, form) for _, name, form, _ in string.Formatter().parse(text) if name}


def test_every_marked_text_has_its_spanish_with_the_same_fields():
    assert set(marked_texts()) ^ set(spanish()) == set()
    assert [text for text, translated in spanish().items() if fields(text) != fields(translated)] == []


def visible(shown):
    for component in components(shown.reply["slots"]):
        props, exhibit = component["props"], component["props"].get("exhibit", {})
        children = props.get("children")
        yield from children if isinstance(children, list) else [children]
        yield from (
            props.get(key) for key in ("label", "description", "placeholder", "help", "hint", "title", "aria-label")
        )
        yield from (option["label"] for option in props.get("data") or [])
        yield from [
            exhibit.get("x_label"),
            *(exhibit.get("categories") or {}).values(),
            *(exhibit.get("heat") or {}).get("rows", []),
        ]
        yield from [
            *(mark["name"] for mark in exhibit.get("marks", [])),
            *(rule["label"] for rule in exhibit.get("rules", [])),
        ]
        yield from [*exhibit.get("headings", []), *(cell for row in exhibit.get("rows", []) for cell in row)]


@pytest.mark.parametrize("page", PAGES)
def test_no_text_on_a_page_escaped_being_marked(make_client, page):
    """Whatever has words and reads the same in both languages was either translated to itself, or never marked."""
    texts, quick = (
        [],
        {"replicates": 1_000, "backtest_origins": 2, "search_max_lag": 1, "draws": 1_000, "iterations": 500},
    )
    for language in ("en", "es"):
        client = make_client(language)
        client.open_with("losses", quick)
        first = client.open(page).set(quick)
        shown = [first.set({"tab": tab}) for tab in first.tabs] or [first]
        texts.append({text for each in shown for text in visible(each) if isinstance(text, str)})
    alike = "|".join(rf"\b{re.escape(text)}" for text, translated in spanish().items() if text == translated)
    left = {re.sub(alike, "", SAME_IN_BOTH.sub("", text)) for text in texts[0] & texts[1]}
    assert {text for text in left if re.search("[A-Za-z]{3}", text)} == set()
    assert len(texts[1] - texts[0]) > 0


@pytest.mark.parametrize(
    ("chosen", "accepted", "expected"),
    [
        (None, ["es-NI", "en"], ("es", ".,")),
        (None, ["fr", "es-AR"], ("es", ",.")),
        ("en", ["es-CO"], ("en", ".,")),
        (None, ["de"], ("en", ".,")),
        ("es", ["en-US"], ("es", ",.")),
    ],
)
def test_language_and_separators(chosen, accepted, expected):
    style = Style.of(chosen, accepted)
    assert (style.language, style.separators) == expected
