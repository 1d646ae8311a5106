"""The one-factor model behind Basel's capital formula: an infinitely fine book whose defaults share one downturn."""

import math

from scipy.special import ndtr, ndtri

from models.portfolio.segments import segment_kind


def basel_correlation(segment: str, pd: float) -> float:
    """Corporate for commercial loans, 15% for mortgages, and "other retail" for consumer loans and microcredit."""
    kind = segment_kind(segment)
    if kind == "mortgage":
        return 0.15
    if kind == "commercial":
        return _falling_with_pd(pd, low=0.12, high=0.24, decay=50)
    return _falling_with_pd(pd, low=0.03, high=0.16, decay=35)


def _falling_with_pd(pd: float, *, low: float, high: float, decay: float) -> float:
    """low w + high (1 - w), with w = (1 - exp(-decay PD)) / (1 - exp(-decay))."""
    weight = math.expm1(-decay * pd) / math.expm1(-decay)
    return low * weight + high * (1 - weight)


def vasicek_quantile(pd: float, correlation: float, confidence: float) -> float:
    """The default rate that the book stays under with this confidence. With Phi the normal distribution function:

    Phi((inverse-Phi(PD) + sqrt(correlation) inverse-Phi(confidence)) / sqrt(1 - correlation))
    """
    return float(ndtr((ndtri(min(pd, 1)) + math.sqrt(correlation) * ndtri(confidence)) / math.sqrt(1 - correlation)))
