"""The one-factor model behind Basel's capital formula: an infinitely fine book whose defaults share one downturn."""

import math

import pandas as pd
from scipy.special import ndtr, ndtri

from models.core.messages import Message, msg, some
from models.losses.spec import LossesSpec
from models.portfolio.segments import loan_type


def one_factor(books: pd.DataFrame, spec: LossesSpec) -> pd.DataFrame:
    """For each row: LGD times Vasicek's quantile at its default rate, and the correlation used for it."""
    rows = []
    for segment, rate, lgd in zip(books["segment"], books["default_rate"], books["lgd"], strict=True):
        correlation = spec.correlation or basel_correlation(segment, rate)
        rows.append((lgd * vasicek_quantile(rate, correlation, spec.confidence), correlation))
    return pd.DataFrame(rows, columns=["vasicek_var", "correlation"], index=books.index)


def unknown_segments(books: pd.DataFrame, spec: LossesSpec) -> list[Message]:
    unknown = [segment for segment in books["segment"].unique() if loan_type(segment) is None]
    if spec.correlation or not unknown:
        return []
    if len(unknown) == books["segment"].nunique():
        return [
            msg(
                "The data do not say what type of loans these are, so the one-factor VaR takes Basel's corporate "
                "correlation. Set the correlation if they are retail loans."
            )
        ]
    return [
        msg(
            "The type of loan is not known for {segments}, so their one-factor VaR takes Basel's corporate "
            "correlation.",
            segments=some(unknown),
        )
    ]


def basel_correlation(segment: str, pd: float) -> float:
    """15% for home loans, 4% for cards, "other retail" for consumer loans and microcredit, and else corporate."""
    kind = loan_type(segment)
    if kind == "mortgage":
        return 0.15
    if kind == "revolving":
        return 0.04
    if kind in ("consumer", "microcredit"):
        return _falling_with_pd(pd, low=0.03, high=0.16, decay=35)
    return _falling_with_pd(pd, low=0.12, high=0.24, decay=50)


def _falling_with_pd(pd: float, *, low: float, high: float, decay: float) -> float:
    """low w + high (1 - w), with w = (1 - exp(-decay PD)) / (1 - exp(-decay))."""
    weight = math.expm1(-decay * pd) / math.expm1(-decay)
    return low * weight + high * (1 - weight)


def vasicek_quantile(pd: float, correlation: float, confidence: float) -> float:
    """The default rate that the book stays under with this confidence. With Phi the normal distribution function:

    Phi((inverse-Phi(PD) + sqrt(correlation) inverse-Phi(confidence)) / sqrt(1 - correlation))
    """
    return float(ndtr((ndtri(min(pd, 1)) + math.sqrt(correlation) * ndtri(confidence)) / math.sqrt(1 - correlation)))
