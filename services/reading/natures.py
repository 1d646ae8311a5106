"""Guess what each column means: from the publisher's total, then its heading and unit, then its values."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.core.messages import InputError, some
from models.core.names import words
from services.reading import roles
from services.reading import vocabulary as says
from services.reading.classes import classes
from services.reading.meanings import Meaning, Meanings, Nature
from services.reading.options import ReadOptions
from services.reading.panels import is_panel, text_columns
from services.reading.vocabulary import has

LARGEST_RATIO = 1_000  # a ratio in percent is seldom more
_BASES = [  # words of a ratio's heading, and the role of its denominator
    ("cobertura|coverage|icor", "npl"),
    ("solvencia|suficiencia|adecuacion|adequacy|basileia|icap|^car(_|$)|cet_?1|capital_(ratio|global)", "rwa"),
    ("^roaa?(_|$)", "assets"),
    ("^roae?(_|$)|^roe(_|$)", "capital"),
    ("morosidad|inadimplencia|delinquency|(^|_)(imor|icm|icv|npl|mora)(_|$)|vencid|atrasad|past_due", "loans"),
]


def guess(
    parts: pd.DataFrame,
    options: ReadOptions | None = None,
    units: Mapping[str, str] | None = None,
    publisher: str = "",
    totals: pd.DataFrame | None = None,
) -> Meanings:
    """`parts` has no totals. `totals` are the publisher's for all of them, by period, and `units` those in the file."""
    options, units, names = options or ReadOptions(), units or {}, roles.numeric_columns(parts)
    medians = parts[names].abs().clip(upper=1e300).where(parts[names] != 0).median()
    natures = {name: _by_words(name, units.get(name, ""), medians[name]) for name in names}
    in_classes = []
    for family in _sets_of_classes(names):
        natures |= _of_classes(parts, family, units)
        in_classes += family
    by_size: set[str] = set()
    if is_panel(parts):
        told = {name: _by_total(parts, totals, name, natures[name]) for name in names} if totals is not None else {}
        sure = {name: nature for name, nature in told.items() if nature}
        sized = _by_values(parts, natures | sure, settled={*sure, *in_classes, *filter(units.get, names)})
        natures, by_size = natures | sure | sized, set(sized)
    meanings = {
        name: Meaning(
            unit=units.get(name) or says.unit_in([name]),
            publisher=publisher,
            nature=natures[name],
            measures=says.measure_of(name),
            by_size=name in by_size and bool(0 < parts[name].abs().max() <= LARGEST_RATIO),
        )
        for name in names
    }
    return with_corrections(meanings, options, in_classes)


def with_corrections(guessed: Meanings, options: ReadOptions, in_classes: list[str]) -> Meanings:
    """Then the accounts and the ratios' bases, which depend on what is an amount."""
    corrections = {roles.find_column(name, guessed): said for name, said in options.meanings.items()}
    meanings = {
        name: each.corrected(corrections[name]) if name in corrections else each for name, each in guessed.items()
    }
    accounts = _accounts(meanings, options)
    for role, name in accounts.items():
        is_flow = role in ("provision_expense", "write_offs", "pre_provision_income", "income")
        nature = meanings[name].nature if meanings[name].is_amount else "flow" if is_flow else "stock"
        meanings[name] = meanings[name].model_copy(update={"role": role, "nature": nature})
    whole = [name for name in roles.matching(meanings, roles.BALANCE_EXTRAS["total"]) if meanings[name].is_amount]
    for name, meaning in meanings.items():
        if name in corrections and corrections[name].base is not None:
            base = _chosen_base(name, meaning.base, meanings)
        elif meaning.nature == "ratio":
            base = whole[0] if whole and name in in_classes else _base(name, meanings, accounts)
        else:
            continue
        meanings[name] = meaning.model_copy(update={"base": base})
    return meanings


def _accounts(meanings: Meanings, options: ReadOptions) -> dict[str, str]:
    """role: column. One that the user maps is an amount, whatever it seemed."""
    chosen = {role: name for role, name in options.columns.items() if not name or roles.find_column(name, meanings)}
    mapped = [roles.find_column(name, meanings) for role, name in chosen.items() if name and role in roles.ACCOUNTS]
    chosen = {role: name for role, name in chosen.items() if role in roles.ACCOUNTS}
    found = roles.suggest([name for name, each in meanings.items() if each.is_amount or name in mapped], chosen)
    if {"capital", "rwa"} <= set(found):  # surely accounts, so a heading counts for more than the size of its values
        names = [name for name, each in meanings.items() if each.is_amount or each.by_size or name in mapped]
        found = roles.suggest(names, chosen)
    return {role: name for role, name in found.items() if role in roles.ACCOUNTS}


def _chosen_base(name: str, base: str, meanings: Meanings) -> str:
    usable = [other for other, meaning in meanings.items() if meaning.is_amount and other != name]
    if base and not roles.find_column(base, usable):
        raise InputError(
            "'{base}' cannot weight '{name}', since it is not a column of amounts. Choose among: {columns}.",
            base=base,
            name=name,
            columns=some(usable, 30),
        )
    return (roles.find_column(base, usable) or "") if base else ""


def _base(name: str, meanings: Meanings, accounts: dict[str, str]) -> str:
    """The column that a heading such as "Mora / Cartera" divides by, or else the ratio's usual denominator."""
    if _is_quotient(name):
        below = re.sub(r"\(.*\)|%", "", name).rpartition("/")[2]
        return roles.find_column(below, [other for other in meanings if meanings[other].is_amount]) or ""
    if re.search("consum|comerc|commerc|hipot|mortg|vivienda|micro|tarjet|card|(^|_)m[ne](_|$)", words(name)):
        return ""  # a ratio for part of the book, whose size is not known
    return next((accounts.get(role, "") for pattern, role in _BASES if re.search(pattern, words(name))), "")


def _is_quotient(name: str) -> bool:
    return bool(re.search(r"\w{3}[\s)*]*/\s*[^\W\d]{3}", name))


def _by_words(name: str, unit: str, median: float) -> Nature | None:
    """The last part of a name such as "Banco Alba - Cartera" says most, but any part may say that it is a ratio."""
    if "%" in name or has(says.PERCENT, name) or _is_quotient(name) or has(says.QUOTIENT, name):
        return "ratio"
    amount: Nature | None = None
    if has(says.FLOW, name):
        amount = "flow"
    elif has(says.STOCK, name) or has(says.COUNT, name) or (has(says.AT_RISK, name) and median > LARGEST_RATIO):
        amount = "stock"
    if amount and median > LARGEST_RATIO:
        return amount
    if "%" in unit or has(says.PERCENT, unit):
        return "ratio"
    is_money = has(says.MONEY, unit) or has(says.MONEY, name)
    if says.measure_of(name) == "exchange_rate" or re.search(r"=\s*100", name + unit):
        return "index"
    if has(says.RATIO, name) and not (median > LARGEST_RATIO and is_money):
        return "ratio"
    if has(says.INDEX, name) or has(says.INDEX, unit):
        return "ratio" if amount or has(says.AT_RISK, name) else "index"
    if amount is None and is_money:
        return "flow" if says.measure_of(name) == "activity" else "stock"
    return amount


def _sets_of_classes(names: list[str]) -> list[list[str]]:
    """The table's classes, or a set for each start of names such as "Norland - A" and "Sudland - A"."""
    by_start: dict[str, dict[str, str]] = {"": {name: name for name in names}}
    for name in names:
        start, _, label = name.rpartition(" - ")
        if start:
            by_start.setdefault(start, {})[label] = name
    found = ((family, classes(list(family))) for family in by_start.values())
    return [[family[label] for side in split for label in side] for family, split in found if all(split)]


def _of_classes(parts: pd.DataFrame, names: list[str], units: Mapping[str, str]) -> dict[str, Nature | None]:
    """Balances, unless they add up to 1 or to 100 in each row, or their unit is percent."""
    added = parts[names].sum(axis=1)
    added = added[added > 0]
    add_to_whole = len(added) > 1 and any(np.allclose(added, whole, rtol=0.005) for whole in (1, 100))
    in_percent = any("%" in text or has(says.PERCENT, text) for name in names for text in (name, units.get(name, "")))
    return dict.fromkeys(names, "ratio" if add_to_whole or (in_percent and added.max() <= 101) else "stock")


def _by_total(parts: pd.DataFrame, totals: pd.DataFrame, name: str, by_words: Nature | None) -> Nature | None:
    """The publisher's total of an amount is the sum. That of a ratio lies among the lenders' values."""
    values = parts[name].where(parts[name] != 0).groupby(parts["period"]).agg(["sum", "min", "max", "count"])
    values = values.join(totals[name].rename("total"), how="inner").dropna().query("count > 1")
    if values.empty:
        return None
    is_sum = np.isclose(values["total"], values["sum"], rtol=0.005)
    if is_sum.mean() > 0.5:
        return by_words if by_words in ("stock", "flow") else None if "%" in name else "stock"
    is_among = (values["total"] <= values["max"]) & (values["total"] >= values["min"].clip(upper=0)) & ~is_sum
    return (by_words if by_words == "index" else "ratio") if is_among.mean() > 0.8 else None


def _by_values(parts: pd.DataFrame, natures: Mapping[str, Nature | None], settled: set[str]) -> dict[str, Nature]:
    """Amounts grow with the lender; ratios are small, or much alike. In doubt a column is a ratio, and is not added."""
    labels = text_columns(parts) or ["period"]
    means = parts[list(natures)].abs().groupby([parts[name] for name in labels], observed=True, dropna=False).mean()
    largest = parts[list(natures)].abs().max()
    stocks = [name for name, nature in natures.items() if nature == "stock" and not has(says.AT_RISK, name)]
    size = means[largest[stocks].idxmax()] if stocks and largest[stocks].notna().any() else None
    found: dict[str, Nature] = {}
    for name, nature in natures.items():
        may_be_either = nature == "stock" and has(says.AT_RISK, name) and name not in settled
        if nature is None or may_be_either:
            found[name] = _by_size(parts, name, means[name], size, may_be_either)
        elif nature in ("stock", "flow") and says.measure_of(name) == "activity" and is_common(parts, name):
            found[name] = "index"
    return {name: nature for name, nature in found.items() if nature != natures[name]}


def _by_size(parts: pd.DataFrame, name: str, means: pd.Series, size: pd.Series | None, named: bool) -> Nature:
    largest = parts[name].abs().max()
    if not largest > 0:
        return "stock"
    if not named and is_common(parts, name):
        return "index"
    if largest > LARGEST_RATIO:
        return "stock"
    if size is not None:
        both = np.log(pd.concat([means, size], axis=1).where(lambda pair: pair > 0).dropna().to_numpy())
        if len(both) > 1 and np.ptp(both[:, 1]) > np.log(1.5):
            # The slope of log value on log size is near 1 for an amount and near 0 for a ratio.
            slope = np.polyfit(both[:, 1], both[:, 0], 1)[0]
            if slope > 0.6 or not named or len(both) > 4:
                return "stock" if slope > 0.6 or (named and largest > 100) else "ratio"
        if named:
            return "stock"
    are_alike = means.max() < 3 * means[means > 0].min()
    return "ratio" if largest <= 100 or (are_alike and not named) else "stock"


def is_common(parts: pd.DataFrame, name: str) -> bool:
    """Whether all of a period's rows have one value, as when a macro series stands beside each lender."""
    values = parts[name].groupby(parts["period"]).agg(["min", "max", "count"])
    return bool((values["count"] > 1).any() and not (values["min"] < values["max"]).any())
