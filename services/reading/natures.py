"""Guess what each column means: from the publisher's total, then its heading and unit, then its values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from models.core.messages import InputError, some
from models.core.names import words
from services.reading import roles
from services.reading import vocabulary as says
from services.reading.classes import classes
from services.reading.meanings import Meaning, Meanings, Nature, scale_in
from services.reading.options import ReadOptions
from services.reading.panels import is_panel
from services.reading.sizes import LARGEST_RATIO, by_values
from services.reading.vocabulary import has

_BASES = [  # words of a ratio's heading, and the role of its denominator
    ("cobertura|coverage|icor", "npl"),
    ("solvencia|suficiencia|adecuacion|adequacy|basileia|icap|^car(_|$)|cet_?1|capital_(ratio|global)", "rwa"),
    ("^roaa?(_|$)", "assets"),
    ("^roae?(_|$)|^roe(_|$)", "capital"),
    ("morosidad|inadimplencia|delinquency|(^|_)(imor|icm|icv|npl|mora)(_|$)|vencid|atrasad|past_due", "loans"),
]


@dataclass(frozen=True)
class Stated:
    """What a file says of its columns, beside their headings."""

    units: Mapping[str, str] = field(default_factory=dict)
    publisher: str = ""
    title: str = ""  # and its name
    value: str = ""  # the heading of the one column of values, if a long table became series


@np.errstate(over="ignore", invalid="ignore")
def guess(
    parts: pd.DataFrame,
    options: ReadOptions | None = None,
    stated: Stated | None = None,
    totals: pd.DataFrame | None = None,
) -> Meanings:
    """`parts` has no totals. `totals` are the publisher's for all of them, by period."""
    options, stated, names = options or ReadOptions(), stated or Stated(), roles.numeric_columns(parts)
    scales = {name: scale_in(stated.units.get(name, "")) for name in names}
    units = {**stated.units, **{name: "%" for name in names if scales[name]}}
    medians = parts[names].abs().where(parts[names] != 0).median()
    natures = {
        name: _by_words(name, units.get(name, ""), medians[name]) or _of_value(stated.value, medians[name])
        for name in names
    }
    in_classes = []
    for family in _sets_of_classes(names):
        natures |= _of_classes(parts, family, units)
        in_classes += family
    doubtful: set[str] = set()
    if is_panel(parts):
        told = {name: _by_total(parts, totals, name, natures[name]) for name in names} if totals is not None else {}
        natures |= {name: nature for name, nature in told.items() if nature}
        in_money = [name for name in names if has(says.MONEY, f"{name} {units.get(name, '')}") and natures[name]]
        settled = {*filter(told.get, names), *in_classes, *in_money}
        for name, found in by_values(parts, natures, settled, stated.title).items():
            natures[name] = found.nature
            if not found.is_clear:
                doubtful.add(name)
    meanings = {
        name: Meaning(
            unit="fraction" if scales[name] == "fraction" else units.get(name) or says.unit_in([name]),
            scale=scales[name],
            publisher=stated.publisher,
            nature=natures[name],
            measures=says.measure_of(name),
            by_size=name in doubtful,
        )
        for name in names
    }
    if stated.value and (said := roles.find_column(stated.value, options.meanings)):  # it is said of them all
        options = options.model_copy(
            update={"meanings": dict.fromkeys(names, options.meanings[said]) | options.meanings}
        )
    return with_corrections(meanings, options, in_classes)


def _of_value(heading: str, median: float) -> Nature | None:
    """A heading such as "saldo" stands over ratios too, so it speaks only for values too large to be percentages."""
    nature = _by_words(heading, "", median)
    return nature if nature in ("ratio", "index") or median > 100 else None


def with_corrections(guessed: Meanings, options: ReadOptions, in_classes: list[str]) -> Meanings:
    """Then the accounts and the ratios' bases, which depend on what is an amount."""
    corrections = {roles.find_column(name, guessed): said for name, said in options.meanings.items()}
    meanings = {
        name: each.corrected(corrections[name]) if name in corrections else each for name, each in guessed.items()
    }
    accounts = _accounts(meanings, options)
    for role, name in accounts.items():
        is_flow = role in ("provision_expense", "write_offs", "pre_provision_income", "income", "net_income")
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
    is_a_statement = bool(roles.matching(meanings, roles.ROLES["pre_provision_income"]))
    if (
        roles.has_capital_ratio(found) or is_a_statement
    ):  # surely accounts, so a heading counts for more than the size of its values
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
    if says.is_quotient(name):
        below = re.split("/| to | a | entre ", re.sub(r"\(.*\)|%", "", name))[-1]
        return roles.find_column(below, [other for other in meanings if meanings[other].is_amount]) or ""
    if re.search("consum|comerc|commerc|hipot|mortg|vivienda|micro|tarjet|card|(^|_)m[ne](_|$)", words(name)):
        return ""  # a ratio for part of the book, whose size is not known
    return next((accounts.get(role, "") for pattern, role in _BASES if re.search(pattern, words(name))), "")


def _by_words(name: str, unit: str, median: float) -> Nature | None:
    """`median` is the typical size of its values: a large one outweighs words that only hint at a ratio."""
    if says.in_percent(name) or has(says.QUOTIENT, name):
        return "ratio"
    if says.is_quotient(name) and ("/" in name or not median > LARGEST_RATIO):
        return "ratio"
    amount: Nature | None = None
    if has(says.FLOW, name):
        amount = "flow"
    elif has(says.STOCK, name) or has(says.COUNT, name) or (has(says.AT_RISK, name) and median > LARGEST_RATIO):
        amount = "stock"
    if amount and median > LARGEST_RATIO:
        return amount
    if says.in_percent(unit):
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
    return [[family[label] for label in split.names] for family, split in found if all(split)]


def _of_classes(parts: pd.DataFrame, names: list[str], units: Mapping[str, str]) -> dict[str, Nature | None]:
    """Balances, unless they add up to 1 or to 100 in each row, or their unit is percent."""
    added = parts[names].sum(axis=1)
    added = added[added > 0]
    add_to_whole = len(added) > 1 and any(np.allclose(added, whole, rtol=0.005) for whole in (1, 100))
    in_percent = any(says.in_percent(text) for name in names for text in (name, units.get(name, "")))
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
