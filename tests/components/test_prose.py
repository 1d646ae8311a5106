import numpy as np
import pandas as pd
import pytest

from components.i18n import Style, _, period_words, say, use
from components.labels import _class_labels
from components.notes import ranked
from components.prose.quality import last_jump, standing
from components.words import name
from models.core.messages import grave, minor, msg, some
from services.datasets.sources import Source
from services.exhibits.formatting import form_for, formatted, wrapped
from services.reading import natures


def quarters(*percentages):
    return pd.Series(np.array(percentages) / 100, pd.period_range("2020Q1", periods=len(percentages), freq="Q"))


def test_a_ratio_is_set_against_a_year_before_and_its_history():
    series = quarters(1, 1, 1, 1, 6, 2, 2, 2.5, 2, 2, 2, 1.5)  # its mean is 2
    assert standing("It", series) == (
        "It stood at 1.50% in the fourth quarter of 2022, 1.00 percentage points less than a year before. That is "
        "below its average since the first quarter of 2020 (2.00%); its peak was 6.00%, in the first quarter of 2021."
    )


@pytest.mark.parametrize(
    ("percentages", "words"),
    [
        ([2, 3], "3.00% in the second quarter of 2020."),
        ([2.004, 3, 3, 3, 2.126], "0.12 percentage points more than a year before."),  # as the Overview has it
        ([2, 3, 3, 3, 2], "the same as a year before."),
        ([1] * 11 + [2], "the highest since the first quarter of 2020; its average is 1.08%."),
        ([3] * 11 + [2], "the lowest since the first quarter of 2020; its average is 2.92%."),
        ([9] + [1] * 10 + [5], "(2.00%), but short of its peak of 9.00% in the first quarter of 2020."),
        ([np.nan, 3, 3, 3, 4, np.nan], "4.00% in the first quarter of 2021."),
    ],
)
def test_the_other_standings(percentages, words):
    assert standing("It", quarters(*percentages)).endswith(words)


def test_history_is_not_compared_across_a_jump_in_the_loans():
    jump = last_jump(quarters(100, 104, 900, *[950] * 13))
    text = standing("It", quarters(9, 9, 30, *[2] * 12, 1), jump=jump)
    assert "the lowest since the fourth quarter of 2020; its average is 1.92%" in text  # 25 / 13
    assert "up to the third quarter of 2020 are not compared" in text
    assert last_jump(quarters(100, 120, 150, 110)) is None and last_jump(quarters(100, 100, 40)) == pd.Period("2020Q3")
    assert "a year before" not in standing("It", quarters(1, 1, 1, 1, 5), jump=pd.Period("2021Q1"))


def test_periods_in_spanish_prose():
    use(Style("es"))
    assert [period_words(each) for each in ("2017-09", "2023Q3", "2020")] == [
        "septiembre de 2017",
        "el tercer trimestre de 2023",
        "2020",
    ]


def test_notes_come_gravest_first_and_once():
    notes = [minor("c"), msg("b"), grave("a"), msg("b"), msg("a"), msg("said")]
    assert ranked(notes, said=[msg("said")]) == (["a"], ["b"], ["c"])


def test_a_published_note_has_no_lenders_names_and_no_instruction():
    use(Style("es", is_for_publication=True))
    text = "These lenders have no loans, so no losses: {lenders}."
    said = say(msg(text, lenders=some([f"Banco {n}" for n in range(9)], 3)))
    assert said.startswith("Algunas entidades") and said.endswith("(9 en total).") and "Banco" not in said
    use(Style(is_for_publication=True))
    assert _("Few in {cohorts}.", cohorts=some("abcde", 2)) == "Few in a, b, and 3 more."
    assert _("It is noisy. Raise the replicates.") == "It is noisy."
    assert _("It is noisy. If it is incomplete, so is the book.").endswith("so is the book.")


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [(2.34812, 1.3, "2.3"), (0.002122, 0.02, "0.002"), (47236840.2, 9e5, "47,236,840"), (2.34812, np.nan, "2.348")],
)
def test_precision_follows_the_uncertainty(value, uncertainty, text):
    assert formatted(value, form_for(uncertainty), ".,") == text


def test_a_long_name_is_wrapped_whole():
    long = "COOPESANRAMON - Cooperativa de Ahorro y Crédito Refaccionario de La Comunidad de San Ramón, R.L."
    assert " ".join(wrapped(long, 20)) == long and max(map(len, wrapped(long, 20))) <= 20


def test_keys_become_words_and_other_names_stay():
    use(Style("es"))
    keys = ["gdp_real", "tasa_activa_mn", "npl - Banco_1", "y0", "IMAE", "data_2020.csv"]
    assert [name(each) for each in keys] == ["PIB real", "Tasa activa mn", "Cartera morosa - Banco_1", *keys[3:]]


def test_classes_are_named_by_their_days_whichever_end_their_keys_state():
    up_to = ["T_AlDia", "T_30Dias", "T_90Dias", "T_180Dias", "T_MasDias", "T_CobroJudicial", "T_Total"]
    assert list(_class_labels(up_to).values()) == [
        *("Not past due", "Up to 30 days", "31 to 90 days", "91 to 180 days", "Over 180 days"),
        *("In legal collection", "Total"),
    ]
    assert _class_labels(["current", "late_30", "late_60", "late_90"])["late_60"] == "From 60 days"


def test_percent_is_assumed_only_where_name_and_values_agree():
    table = pd.DataFrame(
        {
            "period": pd.period_range("2020-01", periods=3, freq="M"),
            "inflation": [2, 3, 4.0],
            "tasa_activa": [9, 10, 11.0],
            "policy_rate": [0.04, 0.05, 0.06],  # a fraction
            "inflacion": [110, 112, 115.0],  # an index
            "exchange_rate": [3, 3.1, 3.2],
            "unemployment": [20, 21, 22.0],  # may be thousands of persons
            "rate_spread_bp": [30, 40, 50.0],
        }
    )
    source = Source("m.csv", "series", "percent test", lambda: table, known=natures.guess(table))
    assert source.percent_columns() == ["inflation", "tasa_activa"]
