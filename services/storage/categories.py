"""Text columns as pandas categoricals, cheaply enough for millions of loan ids."""

import numpy as np
import pandas as pd
import pyarrow as pa


def categorical(codes: np.ndarray, distinct: pa.Array) -> pd.Categorical:
    """pandas' public constructors check that the labels differ by making a Python string of each, which takes
    seconds and most of a gigabyte for a national registry. These are known to differ."""
    dtype = pd.CategoricalDtype._from_fastpath(pd.Index(distinct.to_pandas(), dtype="str"), ordered=False)
    return pd.Categorical.from_codes(codes, dtype=dtype, validate=False)


def release_memory() -> None:
    """Hand freed memory back to the system."""
    pa.default_memory_pool().release_unused()
