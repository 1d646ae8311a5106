import numpy as np
import pandas as pd
import pytest

from models.core.messages import InputError
from models.losses import LossesSpec
from models.portfolio.ids import hashes
from tests.support.cohorts import build_cohorts
from tests.support.data import clean


def registry(**histories):
    """Each loan's monthly ratings from 2020-01; a dot is no report."""
    rows = [
        (loan, pd.Period("2020-01", "M") + step, 100.0, rating)
        for loan, ratings in histories.items()
        for step, rating in enumerate(ratings)
        if rating != "."
    ]
    return pd.DataFrame(rows, columns=["loan_id", "period", "balance", "rating"])


def defaults(table, **keys):
    return build_cohorts(table, LossesSpec(horizon=2, **keys)).table.set_index("loan_id")["default"].to_dict()


BOOK = registry(sound="AAA", late="ABC", cured="ADA", written_off="AE.", repaid="A..", bad="CCC", new=".AA")


def test_both_rules_by_hand():
    assert defaults(BOOK) == {"sound": 0, "late": 1, "cured": 0}
    assert defaults(BOOK, default_rule="ever") == {"sound": 0, "late": 1, "cured": 1, "written_off": 1, "repaid": 0}
    assert defaults(BOOK, default_from="D") == {"sound": 0, "late": 0, "cured": 0, "bad": 0}


def test_the_funnel_and_the_transitions():
    cohorts = build_cohorts(BOOK, LossesSpec(horizon=2))
    assert cohorts.funnel["loans"].tolist() == [6, 0, 0, 1, 2, 3]
    assert cohorts.funnel["share_of_balance"].iloc[-1] == 0.5
    from_a = cohorts.transitions.query("`from` == 'A'").set_index("to")["share_of_loans"]
    assert from_a[from_a > 0].to_dict() == {"A": 0.4, "C": 0.2, "not_reported": 0.4}


def test_thresholds_by_segment_and_by_days():
    table = registry(a="AAB", b="AAB").assign(
        segment=lambda t: t["loan_id"].map({"a": "Comercial", "b": "Microcrédito"})
    )
    assert defaults(table) == {"a": 0, "b": 1}
    days = table.drop(columns="rating").assign(days_past_due=[0, 0, 89, 0, 0, 90])
    assert defaults(days, default_from=90) == {"a": 0, "b": 1}


def test_repeats_count_once_and_conflicts_are_refused():
    assert defaults(pd.concat([BOOK, BOOK])) == defaults(BOOK)
    assert "counted once: 17" in str(build_cohorts(pd.concat([BOOK, BOOK]), LossesSpec(horizon=2)).notes[0])
    with pytest.raises(InputError, match=r"two different rows.*2020-01"):
        defaults(pd.concat([BOOK, BOOK.head(1).assign(balance=5.0)]))


@pytest.mark.parametrize("rule", ["end", "ever"])
def test_matches_a_plain_join_when_ids_repeat_across_lenders(rule):
    rng = np.random.default_rng(3)
    index = pd.MultiIndex.from_product(
        [list("xyz"), ["7", "007", *map(str, range(50, 90))], pd.period_range("2020-01", periods=7, freq="M")]
    )
    table = index.to_frame(index=False, name=["lender", "loan_id", "period"]).sample(frac=0.8, random_state=1)
    table = table.assign(balance=rng.integers(-1, 9, len(table)) * 1.0, rating=rng.choice(list("AAABCD"), len(table)))
    reports = {(row.lender, row.loan_id, row.period): row for row in table.itertuples()}
    expected = set()
    for (lender, loan, period), row in reports.items():
        later = [reports.get((lender, loan, period + step)) for step in (1, 2, 3)]
        if period <= pd.Period("2020-04") and row.balance > 0 and row.rating < "C" and (rule == "ever" or later[-1]):
            bad = any(each and each.rating >= "C" for each in (later if rule == "ever" else later[-1:]))
            expected.add((lender, loan, period, row.balance, bad))
    found = build_cohorts(table, LossesSpec(horizon=3, default_rule=rule)).table
    assert len(found) == len(expected)
    assert (
        set(found[["lender", "loan_id", "period", "exposure", "default"]].itertuples(index=False, name=None))
        == expected
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (registry(a="A"), "single date"),
        (registry(a="AA"), "No two reports are 2 months apart"),
        (registry(a="AAZ"), "A, Z fit no known scale"),
        (BOOK.assign(balance=0.0), "Every balance is zero"),
    ],
)
def test_bad_registries_are_refused(table, words):
    with pytest.raises(InputError, match=words):
        defaults(table)


@pytest.mark.parametrize(("rule", "count"), [("end", 340), ("ever", 824)])
def test_taiwan_counts(real, rule, count):
    cohort = build_cohorts(
        clean(real, "taiwan_cards_registry"), LossesSpec(horizon=5, default_from="D", default_rule=rule)
    ).table
    assert (len(cohort), cohort["default"].sum()) == (24_979, count)


def merging(moved_ids):
    """Failed's 30 loans go to Sound under `moved_ids`. Nine of them default, and one of Sound's own 70."""
    before = pd.DataFrame({"loan_id": [*moved_ids[0], *range(30, 100)], "lender": ["Failed"] * 30 + ["Sound"] * 70})
    after = pd.DataFrame({"loan_id": [*moved_ids[1], *range(30, 100)], "lender": "Sound"})
    before = before.assign(period=pd.Period("2021-12"), rating="A")
    after = after.assign(period=pd.Period("2022-12"), rating=["E"] * 9 + ["A"] * 90 + ["E"])
    return pd.concat([before, after], ignore_index=True).assign(balance=100.0)


@pytest.mark.parametrize("rule", ["end", "ever"])
def test_loans_that_change_lender_are_followed_by_their_ids(rule):
    cohorts = build_cohorts(merging([range(30), range(30)]), LossesSpec(default_rule=rule))
    assert (len(cohorts.table), cohorts.table["default"].sum()) == (100, 10)
    assert "followed by their id: 30" in str(cohorts.notes[0])


@pytest.mark.parametrize("rule", ["end", "ever"])
@pytest.mark.parametrize("old_ids", [range(30), range(70, 100)])  # its own, or ids that Sound uses too
def test_loans_that_cannot_be_followed_are_lost_and_not_sound(rule, old_ids):
    cohorts = build_cohorts(merging([old_ids, range(200, 230)]), LossesSpec(default_rule=rule))
    assert (len(cohorts.table), cohorts.table["default"].sum()) == (70, 1)
    assert cohorts.funnel.set_index("step")["loans"]["not_reported_at_horizon"] == 30
    assert "30 loans, 30.0% of the balance" in str(cohorts.notes[-1])


@pytest.mark.parametrize(
    ("horizon", "expected"), [(12, ["2020-12", "2021-12"]), (6, ["2020-12", "2021-12", "2022-09"])]
)
def test_yearly_cohorts_do_not_overlap(horizon, expected):
    cohorts = build_cohorts(registry(sound="A" * 39), LossesSpec(cohorts="yearly", horizon=horizon))
    assert list(cohorts.table["period"].astype(str)) == expected


@pytest.mark.parametrize("shell", [{}, {"f99": "AAA"}])
def test_a_failed_lenders_reported_defaults_still_count(shell):
    failed = {f"f{number}": "AE." if number < 5 else "AA." for number in range(20)}
    table = registry(**failed, **shell, sound="AAA", late="AAE")
    table["lender"] = np.where(table["loan_id"].str.startswith("f"), "Failed", "Sound")
    found = defaults(table, default_rule="ever")
    assert (len(found), sum(found.values())) == (7 + len(shell), 6)


def test_ids_of_any_length_hash_apart_and_alike_in_any_company():
    texts = [f"{number:0{width}d}" for number in range(20_000) for width in (5, 8, 9, 16, 17)] + ["ñ", "n", "é" * 300]
    found = hashes(pd.Series(texts))
    assert len(set(found)) == len(texts) and list(hashes(pd.Series(texts[:7]))) == list(found[:7])
