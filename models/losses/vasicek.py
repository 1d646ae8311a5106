"""The one-factor model behind Basel's capital formula: an infinitely fine book whose defaults share one downturn."""

import math

from scipy.special import ndtr, ndtri

from models.portfolio.segments import segment_kind


def basel_correlation(segment: str, pd: float) -> float:
    """Corporate for commercial loans, 15% for mortgages, and "other retail" for consumer loans and microcredit."""
    kind = segment_kind(segment)
    if kind == "mortgage":
        return 0.15
    low, high, decay = (0.12, 0.24, 50) if kind == "commercial" else (0.03, 0.16, 35)
    weight = math.expm1(-decay * pd) / math.expm1(-decay)
    return low * weight + high * (1 - weight)


def vasicek_quantile(pd: float, correlation: float, confidence: float) -> float:
    return float(ndtr((ndtri(min(pd, 1)) + math.sqrt(correlation) * ndtri(confidence)) / math.sqrt(1 - correlation)))
