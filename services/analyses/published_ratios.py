"""Ratios that a publisher gives lender by lender, ready-made."""

import re

import pandas as pd

from models.core.messages import Message, grave
from models.core.names import words
from models.lenders.indicators import Indicator
from services.datasets.sources import Source, Sources
from services.reading.panels import TOTAL, text_columns
from services.reading.vocabulary import in_percent

_BAD_LOANS = "morosidad|inadimplencia|delinquency|(^|_)(imor|icm|icv|g?npls?|mora)(_|$)|vencid|atrasad|past_due"
_PROFIT = "(utilidad|resultado|ganancia|lucro|net_income|profit|return|rentabilidad)"
_LIKE = {  # the first that a heading's words match
    "coverage": f"cobertura|coverage|(^|_)icor(_|$)|^(provis|previs|reservas|estimaciones).*({_BAD_LOANS})",
    "capital_ratio": "solvencia|suficiencia|adecuacion|adequacy|basileia|(^|_)(icap|cr?ar)(_|$)|capital_(ratio|global)",
    "return_on_assets": f"(^|_)roaa?(_|$)|^{_PROFIT}.*(activos?|ativos?|assets)",
    "return_on_equity": f"(^|_)roa?ea?(_|$)|^{_PROFIT}.*(patrimonio|equity)",
    "npl_ratio": _BAD_LOANS,
}
# If its unit is not stated, a ratio whose typical size is beyond this is in percent
_MOST_AS_A_FRACTION = {
    "coverage": 10,
    "capital_ratio": 1,
    "return_on_assets": 0.1,
    "return_on_equity": 0.6,
    "npl_ratio": 0.25,
}


def by_lender(source: Source) -> pd.DataFrame | None:
    """The rows for whole lenders and for the publisher's total, if it has one a period."""
    table = source.load()
    if not {"period", "lender"} <= set(table):
        return None
    if "segment" in table and table["segment"].nunique() > 1:
        table = table[table["segment"] == TOTAL]
    if "lender_type" in table:  # a type's subtotal
        table = table[(table["lender"] != TOTAL) | table["lender_type"].isna() | (table["lender_type"] == TOTAL)]
    repeated = table.duplicated(["period", "lender"], keep=False)
    if (repeated & (table["lender"] != TOTAL)).any() or table.empty:
        return None
    return table[~repeated & table["lender"].notna()].astype(dict.fromkeys(text_columns(table), "str"))


def published_ratios(sources: Sources, classes: list[str]) -> dict[str, Indicator]:
    found = {}
    for source in sources.with_dates():
        names = [name for name, each in source.meanings.items() if each.nature == "ratio" and name not in classes]
        if not names or (table := by_lender(source)) is None:
            continue
        for name in names:
            meaning, wide = source.meanings[name], table.pivot(index="period", columns="lender", values=name)
            total = wide.pop(TOTAL) if TOTAL in wide and wide[TOTAL].notna().any() else None
            wide = wide.drop(columns=TOTAL, errors="ignore")
            if not wide.notna().any(axis=None):
                continue
            below = None
            if meaning.base in table:
                below = table.pivot(index="period", columns="lender", values=meaning.base).reindex_like(wide)
                below = below.where(wide.notna())
            like = next(
                (each for each, pattern in _LIKE.items() if re.search(pattern, words(meaning.label or name))), ""
            )
            is_large = wide.abs().median(axis=None) > _MOST_AS_A_FRACTION.get(like, 0)
            scale = meaning.scale or ("percent" if in_percent(f"{meaning.unit} {name}") or is_large else "fraction")
            above = None if below is None else wide * below
            found[name] = Indicator(wide, above, below, total, like, unit=0.01 if scale == "percent" else 1)
    return found


def doubts_on_scale(sources: Sources, published: dict[str, Indicator]) -> list[Message]:
    """A warning for each ratio that only its heading puts in percent, and that is then implausibly small."""
    known = {name for source in sources.with_dates() for name, meaning in source.meanings.items() if meaning.scale}
    return [
        grave("'{name}' is labelled as a percentage, but its values look like fractions.", name=name)
        for name, ratio in published.items()
        if name not in known and ratio.unit == 0.01 and 0 < ratio.by_lender.abs().max(axis=None) < 0.3
    ]
