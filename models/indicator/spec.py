"""The keys of the default indicator."""

from typing import Literal

from models.core.specs import Share, Text
from models.portfolio.spec import PortfolioSpec


class PdSpec(PortfolioSpec):
    exit_rate: Share = 0.2  # of the defaulted balance, each period
    exit_rate_from: Literal["fixed", "column", "write_offs", "registry"] = "fixed"
    provision_rates: dict[str, Share] = {}
    consumer_rate: Share = 0.02
    since: Text | None = None
