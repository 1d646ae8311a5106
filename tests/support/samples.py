"""Small files to upload."""

import io

import numpy as np
import pandas as pd

from tests.support.data import var_data


def series_csv(rows=72, seed=0, **renamed):
    table = var_data(rows, seed=seed)
    table.insert(1, "npl", (3 + 0.2 * table["y0"] + 0.05 * np.random.default_rng(seed).standard_normal(rows)).round(4))
    return table.rename(columns=renamed).to_csv(index=False).encode()


def balances_csv(rows=72, scale=1.0):
    wave = var_data(rows)
    table = wave[["period"]].assign(
        A=920.0, B=35 + wave["y1"], C=20 + wave["y2"] / 2, D=scale * (15 + wave["y0"] / 2), E=10.0, provisions=28.0
    )
    return table.to_csv(index=False).encode()


def banks():
    """Three lenders' balances, as a table."""
    whole, rng = pd.read_csv(io.BytesIO(balances_csv())).drop(columns="provisions"), np.random.default_rng(1)
    return pd.concat(
        whole.assign(
            lender=name,
            **{each: size * whole[each] * rng.normal(1, 0.01, len(whole)) for each in "BCDE"},
            A=920.0 * size,
        )
        for name, size in (("Alba", 4), ("Brisa", 2), ("Cumbre", 1))
    ).reset_index(drop=True)


def registry_csv(loans=400, lenders=("North", "South"), dates=("2020-12", "2021-12"), seed=0):
    rng = np.random.default_rng(seed)
    rows = [
        f'SECRET{n},{date},{rng.integers(100, 9000)},{rng.choice(list("AAAAAAABCD"))},"{lenders[n % len(lenders)]}"'
        for date in dates
        for n in range(loans)
    ]
    return "\n".join(["loan_id,period,balance,rating,lender", *rows]).encode()
