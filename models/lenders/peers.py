"""Each lender's peer group, and where it stands in it."""

import numpy as np
import pandas as pd

ALL = "all_lenders"
SIZES = ["large_lenders", "medium_lenders", "small_lenders"]  # a third of the lenders each
FEWEST_PEERS = 2  # others. With fewer, a lender is compared with all


def groups_of(lenders: pd.Index, way: str, types: pd.Series, sizes: pd.Series) -> pd.Series:
    """A lender whose type or size is not known is in ALL."""
    groups = pd.Series(np.nan, index=lenders, dtype="str")
    if way == "type":
        groups = types.reindex(lenders).astype("str")
    elif way == "size":
        places = sizes.reindex(lenders).dropna().rank(ascending=False, method="first")
        groups = ((places - 1) * len(SIZES) // max(len(places), 1)).map(dict(enumerate(SIZES))).reindex(lenders)
    return groups.astype("str").fillna(ALL)


def compared(values: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """A row for each lender with a value: its peer group, the number and the median of the others in that group, and
    the share of them with a lower value."""
    values, rows = values.dropna(), {}
    numbers, group_of = values.to_numpy(), groups.reindex(values.index).to_numpy()
    for place, (lender, group) in enumerate(zip(values.index, group_of, strict=True)):
        is_other = np.arange(len(numbers)) != place
        peers = numbers[is_other & (group_of == group)]
        if group == ALL or len(peers) < FEWEST_PEERS:
            group, peers = ALL, numbers[is_other]
        median, lower = (np.median(peers), (peers < numbers[place]).mean()) if len(peers) else (np.nan, np.nan)
        rows[lender] = (numbers[place], group, len(peers), median, lower)
    columns = ["value", "peer_group", "peers", "peer_median", "share_of_peers_lower"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("lender")
