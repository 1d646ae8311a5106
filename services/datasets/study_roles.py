"""The part that each dataset plays in a study."""

from itertools import product
from typing import Any

from models.core.messages import Message, msg
from services.datasets.record import Dataset
from services.datasets.sources import FREQUENCIES

ROLES = {  # the kinds that can play each, likeliest first
    "balances": ("balances", "registry", "series"),
    "series": ("series", "balances"),
    "loans": ("registry", "cohorts"),
    "lenders": ("lenders",),
    "scenarios": ("series",),
}
SINGLE = ("balances", "loans")  # the others take several datasets
Lineup = dict[str, list[Dataset]]  # by role


def can_play(dataset: Dataset, role: str) -> bool:
    return bool(dataset.table) and bool(set(dataset.kinds) & set(ROLES[role]))


def _continues(dataset: Dataset, history: Dataset) -> bool:
    """Whether it has some of the history's series, and starts after it ends."""
    ours, theirs = dataset.profile, history.profile
    return (
        ours.frequency == theirs.frequency
        and ours.periods[0] > theirs.periods[-1]
        and bool(set(ours.series) & set(theirs.series))
    )


def proposed(datasets: list[Dataset]) -> Lineup:
    """Where a role takes one dataset and several fit, the first has it."""
    read = [each for each in datasets if each.table]
    by_kind = {kind: [each for each in read if each.kind == kind] for kind in (*ROLES, "registry", "cohorts")}
    accounts = [each for each in by_kind["lenders"] if "balances" in each.kinds]
    scenarios = [each for each in by_kind["series"] if any(_continues(each, other) for other in by_kind["series"])]
    return {
        "balances": [*by_kind["balances"], *accounts, *by_kind["registry"]][:1],
        "series": [each for each in by_kind["series"] if each not in scenarios],
        "loans": [*by_kind["registry"], *by_kind["cohorts"]][:1],
        "lenders": by_kind["lenders"],
        "scenarios": scenarios,
    }


def joining(lineup: Lineup, dataset: Dataset) -> Lineup:
    """The lineup with one more dataset. It takes the place of one of its own kind, in a role that takes only one."""
    others = {role: [each for each in held if each.id != dataset.id] for role, held in lineup.items()}
    present = [each for held in others.values() for each in held]
    for role, held in proposed([dataset, *present]).items():
        keeps_balances = (
            role == "balances"
            and dataset.kind != "balances"
            and any(each.kind != dataset.kind for each in lineup[role])
        )
        if dataset in held and not keeps_balances:
            others[role] = [dataset] if role in SINGLE else [*others[role], dataset]
    return others


def as_settings(lineup: Lineup) -> dict[str, Any]:
    return {
        f"data/{role}": held[0].id if role in SINGLE else [each.id for each in held]
        for role, held in lineup.items()
        if held
    }


def mismatches(lineup: Lineup) -> list[Message]:
    """Series that cannot be joined to the balances."""
    found = []
    for balances, series in product(lineup["balances"], lineup["series"]):
        ours, theirs = balances.profile, series.profile
        names = {"first": balances.name, "second": series.name}
        if ours.frequency != theirs.frequency:
            text = msg(
                "'{first}' is {one} and '{second}' is {other}, so they cannot be joined. Convert one of them: on the "
                "Data page under 'Frequency and last period', or in a spec with 'frequency'.",
                one=FREQUENCIES[ours.frequency],
                other=FREQUENCIES[theirs.frequency],
                **names,
            )
            found.append(text)
        elif max(ours.periods[0], theirs.periods[0]) > min(ours.periods[-1], theirs.periods[-1]):
            found.append(msg("'{first}' and '{second}' have no period in common.", **names))
    return found
